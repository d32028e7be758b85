using FluentNHibernate.Mapping;
using NHibernate;
using NHibernate.Exceptions;

namespace OrmPatterns.NH.Tests.Hosting;

/// <summary>Code that works on NHibernate's own session factory works on the library's.</summary>
[OnEveryDatabase]
public sealed class ParityTests(Engine engine) : DatabaseFixture(engine)
{
    [Test]
    public async Task Two_bags_in_one_join_are_refused()
    {
        var refusal = await Fails<QueryException>(() =>
            Read(work =>
                work.Session.CreateQuery("from Crate c left join fetch c.Labels left join fetch c.Bottles").ListAsync()
            )
        );

        Assert.That(refusal.Message, Does.Contain("multiple bags"));
    }

    [Test]
    public async Task A_new_collection_is_no_version_conflict()
    {
        await Save(new Crate { Id = 1, Labels = ["a"] });

        await Write(async work => (await work.Session.GetAsync<Crate>(1)).Labels = ["b"]);

        Assert.That(Db.Rows("select version, label from crate, crate_label"), Is.EqualTo(["2|b"]));
    }

    [Test]
    public async Task A_stored_child_moves_to_a_new_parent()
    {
        var bottle = new Bottle { Id = 1 };
        await Save(new Crate { Id = 1, Bottles = [bottle] });

        using var session = Host.GetRequiredService<ISessionFactory>().OpenSession();

        await session.SaveAsync(new Crate { Id = 2, Bottles = [bottle] });
        await session.FlushAsync();

        Assert.That(Db.Rows("select crate_id from bottle"), Is.EqualTo(["2"]));
    }

    [Test]
    public async Task A_collection_that_cannot_load_knows_its_owner_and_keeps_the_id_out_of_the_message()
    {
        await Save(new Crate { Id = 4711 });
        var crate = await Read(work => work.Session.GetAsync<Crate>(4711));

        var failure = Assert.Throws<LazyInitializationException>(() => _ = crate.Labels.Count);

        Assert.That(failure.EntityName, Is.EqualTo(typeof(Crate).FullName));
        Assert.That(failure.EntityId, Is.EqualTo(4711));
        Assert.That(failure.Message, Does.Not.Contain("4711"));
    }

    [Test]
    public async Task The_applications_exception_converter_is_used()
    {
        Start(orm =>
            orm.ConfigureNHibernate(all =>
                all.SetProperty("sql_exception_converter", typeof(Converter).AssemblyQualifiedName)
            )
        );
        await Save(new Bottle { Id = 1 });

        await Fails<TakenException>(() => Save(new Bottle { Id = 1 }));
    }

    [Test]
    public async Task Rows_can_be_deleted_while_they_are_read_outside_a_transaction()
    {
        await Save(new Bottle { Id = 1 }, new Bottle { Id = 2 });
        using var session = Host.GetRequiredService<ISessionFactory>().OpenSession();

        foreach (var bottle in await session.CreateQuery("from Bottle").EnumerableAsync<Bottle>())
        {
            await session.DeleteAsync(bottle);
            await session.FlushAsync();
        }

        Assert.That(Db.Count("bottle"), Is.Zero);
    }

    [Test]
    public async Task A_reader_with_an_older_snapshot_puts_no_row_in_the_cache()
    {
        Start(orm => orm.UseSecondLevelCache(TimeSpan.FromHours(1)));
        await Save(new Bottle { Id = 1, Size = 1 });
        var older = new UnitOfWorkOptions
        {
            ReadOnly = true,
            IsolationLevel = System.Data.IsolationLevel.RepeatableRead,
        };

        await Write(
            async reader =>
            {
                await reader.Of<Bottle>().CountAsync();
                await Write(
                    writer => writer.Of<Bottle>().UpdateAllAsync(x => true, set => set.Set(x => x.Size, 2)),
                    new UnitOfWorkOptions { Independent = true }
                );
                await reader.Of<Bottle>().FindByIdAsync(1);
            },
            older
        );

        Assert.That((await Read(work => work.Of<Bottle>().FindByIdAsync(1))).Size, Is.EqualTo(2));
    }

    protected override void Configure(OrmPatternsBuilder orm) => orm.AddMapsOf<ParityTests>();

    public class Crate
    {
        public virtual int Id { get; set; }
        public virtual int Version { get; set; }
        public virtual IList<string> Labels { get; set; } = [];
        public virtual IList<Bottle> Bottles { get; set; } = [];
    }

    public class Bottle
    {
        public virtual int Id { get; set; }
        public virtual int Size { get; set; }
    }

    public sealed class CrateMap : ClassMap<Crate>
    {
        public CrateMap()
        {
            Id(x => x.Id).GeneratedBy.Assigned();
            ImportType<Crate>().As("Crate");
            ImportType<Bottle>().As("Bottle");
            Version(x => x.Version);
            HasMany(x => x.Labels).Table("crate_label").KeyColumn("crate_id").Element("label");
            HasMany(x => x.Bottles).KeyColumn("crate_id").Cascade.All();
        }
    }

    public sealed class BottleMap : ClassMap<Bottle>
    {
        public BottleMap()
        {
            Cache.NonStrictReadWrite();
            Id(x => x.Id).GeneratedBy.Assigned();
            Map(x => x.Size);
        }
    }

    public sealed class TakenException(Exception inner) : ADOException("Taken", inner);

    public sealed class Converter : ISQLExceptionConverter
    {
        public Exception Convert(AdoExceptionContextInfo adoExceptionContextInfo) =>
            new TakenException(adoExceptionContextInfo.SqlException);
    }
}
