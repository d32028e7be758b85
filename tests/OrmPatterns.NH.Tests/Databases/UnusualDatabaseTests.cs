using FluentNHibernate.Mapping;

namespace OrmPatterns.NH.Tests.Databases;

/// <summary>Collations and paths that the library did not choose.</summary>
[OnEveryDatabase]
public sealed class UnusualDatabaseTests(Engine engine) : DatabaseFixture(engine)
{
    [Test]
    public async Task A_batch_of_proxies_finds_keys_that_differ_in_case()
    {
        if (Db.IsPostgreSql)
        {
            Db.Execute("create collation nocase (provider = icu, locale = 'und-u-ks-level2', deterministic = false)");
        }

        Db.Execute(
            "create table port (id text collate nocase primary key, name text); insert into port values ('OSL', 'Oslo'), ('RIX', 'Riga')"
        );

        var names = await Read(work =>
        {
            Port[] ports = [work.Session.Load<Port>("osl"), work.Session.Load<Port>("rix")];
            return Task.FromResult(ports.Select(port => port.Name).ToList());
        });

        Assert.That(names, Is.EqualTo(["Oslo", "Riga"]));
    }

    [Test]
    public async Task A_cancelled_bulk_insert_stores_nothing()
    {
        using var cancellation = new CancellationTokenSource();
        var ports = Enumerable.Range(0, 50_000).Select(i => new Port { Id = $"{i}" });
        var progress = new Reporter(_ => cancellation.Cancel());

        await Fails<OperationCanceledException>(() =>
            Write(work => work.Of<Port, string>().InsertAllAsync(ports, progress, cancellation.Token))
        );

        Assert.That(Db.Count("port"), Is.Zero);
    }

    protected override void Configure(OrmPatternsBuilder orm) => orm.AddMapsOf<UnusualDatabaseTests>();

    public class Port
    {
        public virtual string Id { get; set; }
        public virtual string Name { get; set; }
    }

    public sealed class PortMap : ClassMap<Port>
    {
        public PortMap()
        {
            Id(x => x.Id).GeneratedBy.Assigned();
            Map(x => x.Name);
        }
    }

    [TestFixture(Engine.Sqlite)]
    [TestFixture(Engine.SqliteOnMicrosoftDriver)]
    public sealed class OnSqlite(Engine engine) : DatabaseFixture(engine)
    {
        [Test]
        public async Task The_data_directory_stands_for_its_folder()
        {
            AppDomain.CurrentDomain.SetData("DataDirectory", Path.GetDirectoryName(Db.File));
            Start(orm => orm.UseSqlite("Data Source=|DataDirectory|/test.db", Db.Driver));

            await Save(new Port { Id = "OSL" });

            Assert.That(Db.Count("port"), Is.EqualTo(1));
        }

        protected override void Configure(OrmPatternsBuilder orm) => orm.AddMapsOf<UnusualDatabaseTests>();
    }
}
