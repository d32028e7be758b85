using FluentNHibernate.Mapping;
using NHibernate.Linq;
using OrmPatterns.NH.Tests.Bank;
using OrmPatterns.NH.Tests.Values;

namespace OrmPatterns.NH.Tests.Hosting;

/// <summary>The habits that someone brings from another ORM either work, or get an error with the remedy.</summary>
[OnEveryDatabase]
public sealed class FirstStepsTests(Engine engine) : DatabaseFixture(engine)
{
    [Test]
    public async Task Members_that_are_added_later_have_their_defaults_in_old_rows()
    {
        Db.Execute("create table tool (id integer primary key); insert into tool values (1)");
        Start(orm => orm.AddMapping<ToolMap>());

        var tool = await Read(work =>
            work.Of<Tool>()
                .Query()
                .SingleAsync(x =>
                    !x.IsDeleted
                    && x.Price == 0
                    && x.Colour == Colour.Red
                    && x.Token == Guid.Empty
                    && x.Due == default
                    && x.Bought < DateTime.UnixEpoch
                    && x.Weight == null
                )
        );
        await Write(async work => (await work.Of<Tool>().FindByIdAsync(1)).Price = 2);

        Assert.That(tool.Version, Is.EqualTo(1));
        Assert.That(tool.Seen, Is.EqualTo(default(DateTimeOffset)));
        Assert.That(Db.Rows("select version from tool"), Is.EqualTo(["2"]));
    }

    [Test]
    public async Task A_null_that_its_member_cannot_hold_is_named_as_the_cause()
    {
        Start(orm => orm.AddMapping<ToolMap>());
        await Save(new Tool { Id = 1, Bought = DateTime.UnixEpoch });
        Db.Execute("update tool set is_deleted = null");

        var failure = await Fails<UnitOfWorkException>(() => Read(work => work.Of<Tool>().FindAllAsync()));

        Assert.That(failure.Message, Does.StartWith("Tool.IsDeleted was changed from null").And.Contain("nullable"));
    }

    [TestCase("create table \"ToolLoan\" (id integer primary key)", "ToolLoan")]
    [TestCase("create table tool_loan (id integer primary key, duenote text)", "duenote")]
    public async Task A_name_that_exists_in_another_spelling_is_not_created_beside_it(string table, string name)
    {
        Db.Execute(table);
        Start(orm => orm.AddMapping<ToolLoanMap>());

        Assert.That(
            (await Fails<StartupException>(Started)).Message,
            Does.Contain(name).And.Contain("UseSnakeCaseNames")
        );
    }

    [TestCase(typeof(ListMap), "Shelf.Tools is a List<Tool>", "IList<T>")]
    [TestCase(typeof(FieldMap), "Shelf.Spares is a List<Tool>", "IList<T>")]
    [TestCase(typeof(SetterMap), "Hidden.Id has a private setter", "protected")]
    [TestCase(typeof(OwnIdMap), "OwnId gives itself an Id", "GeneratedBy.Assigned()")]
    [TestCase(typeof(ValueMap), "Could not determine type", "References")]
    public async Task A_map_that_cannot_work_stops_start_up(Type map, string cause, string remedy)
    {
        Start(orm => orm.AddMapping<ToolMap>().AddMapping(map));

        Assert.That((await Fails<StartupException>(Started)).Message, Does.StartWith(cause).And.Contain(remedy));
    }

    [Test]
    public async Task A_version_that_is_set_on_a_loaded_entity_is_checked()
    {
        Start(orm => orm.AddMapsOf<Account>());
        await Save(Account.New(1));

        await Edit(version: 1, balance: 5);
        await Fails<VersionConflictException>(() => Edit(version: 1, balance: 6));

        Assert.That(Db.Rows("select version, cast(balance as integer) from account"), Is.EqualTo(["2|5"]));

        Task Edit(int version, decimal balance) =>
            Write(async work =>
            {
                var account = await work.Of<Account>().FindByIdAsync(1);
                account.Version = version;
                account.Balance = balance;
            });
    }

    [Test]
    public async Task The_sum_of_nothing_is_zero()
    {
        Start(orm => orm.AddMapsOf<Account>());
        var second = Account.New(2, 0.2m);
        second.Entries.Add(new Entry { Account = second });
        await Save(Account.New(1, 0.1m), second);

        await Read(async work =>
        {
            var all = work.Of<Account>().Query();
            var none = work.Of<Account>().Query().Where(x => x.Id < 0);
            Assert.That(await none.SumAsync(x => x.Balance), Is.EqualTo(0m));
            Assert.That(none.Select(x => x.Id).Sum(), Is.Zero);
            Assert.That(await none.SumAsync(x => (long?)x.Id), Is.Zero);
            Assert.That(await all.SumAsync(x => x.Balance), Is.EqualTo(0.3m));
            Assert.That(all.Select(x => x.Id).Sum(), Is.EqualTo(3));
            Assert.That(
                await all.Where(x => x.Entries.Sum(entry => entry.Id) == 0).Select(x => x.Id).ToListAsync(),
                Is.EqualTo([1])
            );
            Assert.That(
                await all.OrderBy(x => x.Id).Select(x => x.Entries.Sum(entry => entry.Account.Balance)).ToListAsync(),
                Is.EqualTo([0m, 0.2m])
            );
        });
    }

    [Test]
    public async Task A_reference_to_an_entity_that_was_not_added_is_named()
    {
        Start(orm => orm.AddMapsOf<Account>());

        var failure = await Fails<NHibernate.HibernateException>(() => Save(new Entry { Account = Account.New(1) }));

        Assert.That(
            failure.Message,
            Does.Contain("Entry.Account refers to an entity that was never added").And.Contain("Cascade")
        );
    }

    [Test]
    public async Task A_missing_table_leads_to_the_schema_mode()
    {
        Start(orm => orm.AddMapsOf<Account>().UseSchema(SchemaMode.None));

        Assert.That(
            (await Fails<DatabaseException>(() => Read(work => work.Of<Account>().CountAsync()))).Message,
            Does.Contain("account").And.Contain("SchemaMode.Create")
        );
    }

    [Test]
    public async Task Repositories_that_are_declared_beside_the_maps_and_not_registered_are_a_warning()
    {
        var sample = System.Reflection.Assembly.LoadFrom(
            Path.Combine(WorkerProcess.Folder("SampleFolder"), "MusicStore.dll")
        );
        Start(orm => orm.UseSchema(SchemaMode.None).AddMappingsFromAssembly(sample));
        await Started();

        Assert.That(Logs.Lines.Select(line => line.Text), Has.One.Contains("Call AddRepositoriesFromAssemblyOf"));
    }

    public class Tool
    {
        public virtual int Id { get; set; }

        public virtual int Version { get; set; }

        public virtual bool IsDeleted { get; set; }

        public virtual decimal Price { get; set; }

        public virtual Colour Colour { get; set; }

        public virtual Guid Token { get; set; }

        public virtual DateOnly Due { get; set; }

        public virtual DateTime Bought { get; set; }

        public virtual DateTimeOffset Seen { get; set; }

        public virtual int? Weight { get; set; }
    }

    public class ToolLoan
    {
        public virtual int Id { get; set; }

        public virtual string DueNote { get; set; }
    }

    public class Shelf
    {
        private readonly List<Tool> _spares = [];

        public virtual int Id { get; set; }

        public virtual Tool First { get; set; }

        public virtual List<Tool> Tools { get; set; } = [];

        public virtual IReadOnlyCollection<Tool> Spares => _spares;
    }

    public class Hidden
    {
        public virtual int Id { get; private set; }
    }

    public class OwnId
    {
        public virtual Guid Id { get; set; } = Guid.NewGuid();
    }

    public sealed class ToolMap : ClassMap<Tool>
    {
        public ToolMap()
        {
            Table("Tool");
            Id(x => x.Id).GeneratedBy.Assigned();
            Version(x => x.Version).Nullable();
            Map(x => x.IsDeleted);
            Map(x => x.Price);
            Map(x => x.Colour);
            Map(x => x.Token);
            Map(x => x.Due);
            Map(x => x.Bought).CustomType<NHibernate.Type.UtcDateTimeType>();
            Map(x => x.Seen);
            Map(x => x.Weight);
        }
    }

    public sealed class ToolLoanMap : ClassMap<ToolLoan>
    {
        public ToolLoanMap()
        {
            Table("ToolLoan");
            Id(x => x.Id);
            Map(x => x.DueNote);
        }
    }

    public sealed class ListMap : ClassMap<Shelf>
    {
        public ListMap()
        {
            Id(x => x.Id);
            HasMany(x => x.Tools);
        }
    }

    public sealed class FieldMap : ClassMap<Shelf>
    {
        public FieldMap()
        {
            Id(x => x.Id);
            HasMany(x => x.Spares);
        }
    }

    public sealed class ValueMap : ClassMap<Shelf>
    {
        public ValueMap()
        {
            Id(x => x.Id);
            Map(x => x.First);
        }
    }

    public sealed class SetterMap : ClassMap<Hidden>
    {
        public SetterMap() => Id(x => x.Id);
    }

    public sealed class OwnIdMap : ClassMap<OwnId>
    {
        public OwnIdMap() => Id(x => x.Id);
    }
}
