using FluentNHibernate.Conventions.Helpers;
using FluentNHibernate.Mapping;
using Microsoft.Extensions.Diagnostics.HealthChecks;
using NHibernate.Mapping.ByCode.Conformist;
using OrmPatterns.NH.Tests.Bank;

namespace OrmPatterns.NH.Tests.Hosting;

[OnEveryDatabase]
public sealed class StartupTests(Engine engine) : DatabaseFixture(engine)
{
    [Test]
    public async Task Fluent_maps_mappings_by_code_and_hbm_xml_work_side_by_side()
    {
        Start(orm =>
            orm.AddMapsOf<Account>()
                .AddMapping<ByCodeMap>()
                .AddHbmXml(
                    $"""
                    <hibernate-mapping xmlns="urn:nhibernate-mapping-2.2">
                      <class name="{typeof(Tag).AssemblyQualifiedName}" table="XmlTag">
                        <id name="Id"><generator class="native" /></id>
                        <property name="SeenAt" />
                      </class>
                    </hibernate-mapping>
                    """
                )
        );
        var account = Account.New(1);
        var time = new TimeOnly(1, 2, 3, 4);

        await Save(
            account,
            new Note
            {
                Id = 1,
                Account = account,
                Text = "by code",
            },
            new Tag { SeenAt = time }
        );

        Assert.That(Db.Rows("select text, account from coded_note"), Is.EqualTo(["by code|1"]));
        Assert.That((await Read(work => work.Of<Tag>().FindAllAsync())).Single().SeenAt, Is.EqualTo(time));
    }

    [Test]
    public async Task Conventions_and_configuration_hooks_apply()
    {
        Start(orm =>
            orm.AddMapsOf<Account>()
                .ConfigureConventions(conventions =>
                    conventions.Add(Table.Is(entity => $"Bank{entity.EntityType.Name}"))
                )
                .ConfigureNHibernate(configuration => configuration.SetProperty("adonet.batch_size", "2"))
        );
        await Started();
        using var log = SqlLog.Capture();

        await Save(Account.New(1), Account.New(2), Account.New(3));

        Assert.That(Db.Count("bank_account"), Is.EqualTo(3));
        Assert.That(log.Statements.Select(s => s.BatchSize), Is.EqualTo([2, 2, 1]));
    }

    [Test]
    public async Task Collections_and_references_are_fetched_in_batches_by_default()
    {
        Start(orm => orm.AddMapsOf<Account>());
        var accounts = Enumerable.Range(1, 30).Select(id => Account.New(id)).ToList();
        await Save([.. accounts, .. accounts.Select(account => new Entry { Account = account })]);
        using var log = SqlLog.Capture();

        Assert.That(
            await Read(async work => (await work.Of<Account>().FindAllAsync()).Sum(account => account.Entries.Count)),
            Is.EqualTo(30)
        );
        Assert.That(
            await Read(async work => (await work.Of<Entry>().FindAllAsync()).Sum(entry => entry.Account.Balance)),
            Is.EqualTo(3000)
        );
        Assert.That(log.Statements, Has.Count.EqualTo(4));
    }

    [TestCase(typeof(EntryMap), "refers to an unmapped class")]
    [TestCase(typeof(MapWithoutId), "doesn't have an Id mapped")]
    [TestCase(typeof(ThrowingMap), "the real cause")]
    [TestCase(typeof(BlobMap), "Tag.Words is a List")]
    [TestCase(typeof(OrphanedSubclassMap), "OrphanedSubclassMap maps a subclass")]
    [TestCase(typeof(VersionsWithoutOwnerMap), "needs Tag.Parent, which is not mapped")]
    public async Task A_wrong_mapping_stops_start_up_with_its_cause_first(Type map, string cause)
    {
        Start(orm => orm.AddMapping(map));

        var failure = await Fails<StartupException>(Started);

        Assert.That(failure.Message.Split('\n')[0], Does.Contain(cause));
    }

    [Test]
    public async Task A_host_whose_database_cannot_be_reached_does_not_start()
    {
        var builder = Microsoft.Extensions.Hosting.Host.CreateEmptyApplicationBuilder(null);
        builder.Services.AddOrmPatterns(orm =>
        {
            if (Db.IsPostgreSql)
            {
                Db.Use(orm, "Database=no_such_database;Password=s3cret");
            }
            else
            {
                orm.UseSqlite($"Data Source={Db.File}/no_such_database/x.db");
            }
        });
        using var host = builder.Build();

        var failure = await Fails<StartupException>(() => host.StartAsync());

        Assert.That(
            failure.Message.Split('\n')[0],
            Does.Contain("no_such_database").Or.Contain("password authentication")
        );
        Assert.That(failure.ToString(), Does.Not.Contain("s3cret"));
    }

    [Test]
    public void A_registration_without_a_database_or_made_twice_is_refused()
    {
        Assert.That(
            () => new ServiceCollection().AddOrmPatterns(_ => { }),
            Throws.TypeOf<StartupException>().With.Message.Contains("UseSqlite")
        );
        Assert.That(
            () => new ServiceCollection().AddOrmPatterns(orm => Db.Use(orm)).AddOrmPatterns(orm => Db.Use(orm)),
            Throws.InvalidOperationException.With.Message.Contains("AddKeyedOrmPatterns")
        );
    }

    [Test]
    public async Task A_second_database_has_keyed_services_and_shares_the_units_fate()
    {
        using var archive = new TestDatabase(Engine.Sqlite);
        await using var host = new ServiceCollection()
            .AddOrmPatterns(orm => Db.Use(orm).AddMapsOf<Account>().UseSnakeCaseNames().UseSchema(SchemaMode.Create))
            .AddKeyedOrmPatterns("archive", orm => archive.Use(orm).AddMapsOf<Account>().UseSchema(SchemaMode.Create))
            .BuildServiceProvider(new ServiceProviderOptions { ValidateScopes = true, ValidateOnBuild = true });

        Task AddToBoth(int id, int archivedId) =>
            host.GetRequiredKeyedService<IUnitOfWorkRunner>("archive")
                .RunAsync(
                    async (services, ct) =>
                    {
                        await services.GetRequiredService<IRepository<Account, int>>().AddAsync(Account.New(id), ct);
                        await services
                            .GetRequiredKeyedService<IRepository<Account, int>>("archive")
                            .AddAsync(Account.New(archivedId), ct);
                        Assert.That(
                            services.GetRequiredKeyedService<IUnitOfWork>("archive").Session,
                            Is.Not.SameAs(services.GetRequiredService<NHibernate.ISession>())
                        );
                    }
                );
        await AddToBoth(1, 7);
        await Fails<UniqueViolationException>(() => AddToBoth(2, 7));

        Assert.That(Db.Rows("select id from account"), Is.EqualTo(["1"]));
        Assert.That(archive.Rows("select id from account"), Is.EqualTo(["7"]));
    }

    [Test]
    public async Task The_health_check_tells_whether_the_database_answers()
    {
        var services = new ServiceCollection()
            .AddLogging()
            .AddOrmPatterns(orm => Db.Use(orm))
            .AddKeyedOrmPatterns("gone", orm =>
                orm.UsePostgreSql($"Host=127.0.0.1;Port={PostgreSqlCluster.FreePort()}")
            );
        services.AddHealthChecks().AddOrmPatterns().AddOrmPatterns("gone");
        await using var host = services.BuildServiceProvider();

        var report = await host.GetRequiredService<HealthCheckService>().CheckHealthAsync();

        Assert.That(
            report.Entries.Select(entry => $"{entry.Key} {entry.Value.Status}"),
            Is.EquivalentTo(["database Healthy", "database:gone Unhealthy"])
        );
    }

    public class Note
    {
        public virtual int Id { get; set; }

        public virtual Account Account { get; set; }

        public virtual string Text { get; set; }
    }

    public class Tag
    {
        public virtual int Id { get; set; }

        public virtual TimeOnly SeenAt { get; set; }

        public virtual List<string> Words { get; set; }

        public virtual Tag Parent { get; set; }

        public virtual DateTime From { get; set; }

        public virtual DateTime? To { get; set; }
    }

    public class SpecialTag : Tag;

    public sealed class ByCodeMap : ClassMapping<Note>
    {
        public ByCodeMap()
        {
            Table("CodedNote");
            Id(x => x.Id);
            ManyToOne(x => x.Account);
            Property(x => x.Text);
        }
    }

    public sealed class MapWithoutId : ClassMap<Tag>;

    public sealed class OrphanedSubclassMap : SubclassMap<SpecialTag>;

    public sealed class ThrowingMap : ClassMap<Tag>
    {
        public ThrowingMap() => throw new FormatException("the real cause");
    }

    public sealed class BlobMap : ClassMap<Tag>
    {
        public BlobMap()
        {
            Id(x => x.Id);
            Map(x => x.Words);
        }
    }

    public sealed class VersionsWithoutOwnerMap : ClassMap<Tag>
    {
        public VersionsWithoutOwnerMap()
        {
            Id(x => x.Id);
            Map(x => x.From);
            Map(x => x.To);
            this.CurrentVersion(x => x.Parent, x => x.From, x => x.To);
        }
    }
}
