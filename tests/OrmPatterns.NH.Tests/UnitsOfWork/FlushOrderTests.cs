using FluentNHibernate.Mapping;
using NHibernate;
using NHibernate.Linq;

namespace OrmPatterns.NH.Tests.UnitsOfWork;

/// <summary>The order in which a flush writes, and what a session may do before it.</summary>
[OnEveryDatabase]
public sealed class FlushOrderTests(Engine engine) : DatabaseFixture(engine)
{
    [Test]
    public async Task A_unit_updates_rows_in_the_order_of_their_keys()
    {
        await Save(new Desk { Code = "a" }, new Desk { Code = "b" });
        using var log = SqlLog.Capture(includeValues: true);

        await Write(async work =>
        {
            (await work.Of<Desk>().FindByIdAsync(2)).Code = "y";
            (await work.Of<Desk>().FindByIdAsync(1)).Code = "x";
        });

        var updates = log.Statements.Where(sent => sent.Kind == StatementKind.Update);
        Assert.That(updates.Select(sent => sent.Parameters.Values.OfType<string>().Single()), Is.EqualTo(["x", "y"]));
    }

    [Test]
    public async Task A_unique_value_can_be_handed_to_a_row_with_a_smaller_key()
    {
        await Save(new Desk { Code = "a" }, new Desk { Code = "b" });

        await Write(async work =>
        {
            (await work.Of<Desk>().FindByIdAsync(2)).Code = "c";
            (await work.Of<Desk>().FindByIdAsync(1)).Code = "b";
        });

        Assert.That(Db.Rows("select code from desk order by id"), Is.EqualTo(["b", "c"]));
    }

    [Test]
    public async Task Entities_whose_ids_are_not_generated_yet_can_be_flushed()
    {
        using var session = Host.GetRequiredService<ISessionFactory>().OpenSession();

        await session.PersistAsync(new Desk { Code = "a", Tools = ["pen"] });
        await session.MergeAsync(new Desk { Code = "b", Tools = ["ink"] });
        await session.MergeAsync(new Desk { Code = "c", Tools = ["pad"] });
        await session.FlushAsync();

        Assert.That(Db.Count("desk_tool"), Is.EqualTo(3));
    }

    [Test]
    public async Task Merging_into_an_entity_that_is_not_inserted_yet_is_no_version_conflict()
    {
        await Write(async work =>
        {
            await work.Session.PersistAsync(new Lamp { Id = 1, Watts = 40 });
            await work.Session.MergeAsync(new Lamp { Id = 1, Watts = 60 });
        });

        Assert.That(Db.Rows("select watts from lamp"), Is.EqualTo(["60"]));
    }

    [Test]
    public async Task Each_future_of_a_batch_keeps_its_own_limit()
    {
        await Save(new Desk { Code = "a" }, new Desk { Code = "b" }, new Desk { Code = "c" });
        using var session = Host.GetRequiredService<ISessionFactory>().OpenStatelessSession();

        var three = session.Query<Desk>().Take(3).ToFuture();
        var one = session.QueryOver<Desk>().Take(1).Future();

        Assert.That(await one.GetEnumerableAsync(), Has.Exactly(1).Items);
        Assert.That(await three.GetEnumerableAsync(), Has.Exactly(3).Items);
    }

    [Test]
    public async Task One_entity_can_be_evicted_from_the_cache_outside_a_unit()
    {
        var factory = Start(orm => orm.UseSecondLevelCache(TimeSpan.FromHours(1)))
            .GetRequiredService<ISessionFactory>();
        await Save(new Lamp { Id = 1, Watts = 40 });
        await Read(work => work.Session.GetAsync<Lamp>(1));
        Db.Execute("update lamp set watts = 60");

        await factory.EvictAsync(typeof(Lamp), 1);

        Assert.That((await Read(work => work.Session.GetAsync<Lamp>(1))).Watts, Is.EqualTo(60));
    }

    [Test]
    public async Task A_run_after_the_commit_can_write_with_the_services_of_its_caller()
    {
        var options = new UnitOfWorkOptions { UseCallerServices = true };

        await Write(async work =>
        {
            work.Get<Caller>().Name = "north";
            await work.Of<Desk>().AddAsync(new Desk { Code = "first" });
            work.Unit.AfterCommit(() =>
                Write(inner => inner.Of<Desk>().AddAsync(new Desk { Code = inner.Get<Caller>().Name }), options)
            );
        });

        Assert.That(Db.Rows("select code from desk order by id"), Is.EqualTo(["first", "north"]));
    }

    protected override void Configure(OrmPatternsBuilder orm) => orm.AddMapsOf<FlushOrderTests>();

    protected override void Configure(IServiceCollection services) => services.AddScoped<Caller>();

    public sealed class Caller
    {
        public string Name { get; set; }
    }

    public class Desk
    {
        public virtual int Id { get; set; }
        public virtual string Code { get; set; }
        public virtual IList<string> Tools { get; set; } = [];
    }

    public class Lamp
    {
        public virtual int Id { get; set; }
        public virtual int Version { get; set; }
        public virtual int Watts { get; set; }
    }

    public sealed class DeskMap : ClassMap<Desk>
    {
        public DeskMap()
        {
            Id(x => x.Id);
            Map(x => x.Code).Unique();
            HasMany(x => x.Tools).Table("desk_tool").Element("tool");
        }
    }

    public sealed class LampMap : ClassMap<Lamp>
    {
        public LampMap()
        {
            Cache.ReadWrite();
            Id(x => x.Id).GeneratedBy.Assigned();
            Version(x => x.Version);
            Map(x => x.Watts);
        }
    }
}
