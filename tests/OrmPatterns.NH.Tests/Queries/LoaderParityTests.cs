using System.Data.Common;
using FluentNHibernate.Mapping;
using NHibernate.Engine;
using NHibernate.Event;
using NHibernate.SqlTypes;
using NHibernate.UserTypes;

namespace OrmPatterns.NH.Tests.Queries;

/// <summary>What NHibernate's loader tolerates, a look-up that passes it by must too.</summary>
[OnEveryDatabase]
public sealed class LoaderParityTests(Engine engine) : DatabaseFixture(engine)
{
    [Test]
    public async Task A_users_type_is_copied_even_if_it_claims_to_be_immutable()
    {
        await Save(new Note { Id = 1, Words = ["a"] });

        await Write(async work => (await work.Of<Note>().FindByIdAsync(1)).Words.Add("b"));

        Assert.That(Db.Rows("select words from note"), Is.EqualTo(["a,b"]));
    }

    [Test]
    public async Task An_interceptor_sees_each_load_and_can_change_the_statement()
    {
        await Save(new Note { Id = 1 }, new Note { Id = 2 });
        var interceptor = new Recorder();
        Start(orm => orm.ConfigureNHibernate(all => all.SetInterceptor(interceptor)));
        await Started();
        using var log = SqlLog.Capture();

        await Read(work => work.Of<Note>().FindAllAsync());

        Assert.That(interceptor.Calls, Is.EquivalentTo(["new 1", "new 2", "load 1", "load 2"]));
        Assert.That(log.Statements.Single().Sql, Does.StartWith("/* seen */ select"));
    }

    [Test]
    public async Task A_change_in_a_read_only_unit_is_found_among_many_entities()
    {
        await Write(work =>
            work.Of<Code, string>().InsertAllAsync(Enumerable.Range(0, 700).Select(i => new Code { Id = $"{i}" }))
        );

        var failure = await Fails<UnitOfWorkException>(() =>
            Read(async work => (await work.Of<Code, string>().FindAllAsync())[^1].Amount++)
        );

        Assert.That(failure.Message, Does.Contain("Code.Amount"));
    }

    [Test]
    public async Task A_filter_of_NHibernates_own_does_not_hide_from_a_look_up_by_id()
    {
        await Save(new Note { Id = 1 });

        await Read(async work =>
        {
            work.Session.EnableFilter("High");
            Assert.That(await work.Of<Note>().FindByIdAsync(1) is not null, Is.True);
            Assert.That(await work.Of<Note>().CountAsync(), Is.Zero);
        });
    }

    [Test]
    public async Task An_id_that_the_row_spells_otherwise_gives_one_object()
    {
        await Started();
        var (type, stored) = Db.IsPostgreSql ? ("char(5)", "abc") : ("text collate nocase", "ABC");
        Db.Execute(
            $"drop table code; create table code (id {type} primary key, amount integer); insert into code values ('{stored}', 0)"
        );

        await Write(async work =>
        {
            (await work.Of<Code, string>().FindByIdAsync("abc")).Amount += 1;
            work.Of<Code, string>().GetReference("abc").Amount += 10;
        });

        Assert.That(Db.Rows("select amount from code"), Is.EqualTo(["11"]));
    }

    [Test]
    public async Task A_listener_may_query_before_an_entity_has_its_values()
    {
        var listener = new Counting();
        Start(orm =>
            orm.ConfigureNHibernate(configuration =>
                configuration.AppendListeners(ListenerType.PreLoad, (IPreLoadEventListener[])[listener])
            )
        );
        await Save(new Note { Id = 1, Tags = ["a", "b"] });

        using var log = SqlLog.Capture();
        var tags = await Write(async work => (await work.Of<Note>().FindByIdAsync(1)).Tags.Count);

        Assert.That(tags, Is.EqualTo(2));
        Assert.That(listener.Seen, Is.EqualTo(1));
        Assert.That(log.Statements.Select(statement => statement.Kind), Is.All.EqualTo(StatementKind.Select));
    }

    [Test]
    public async Task Parameters_without_names_are_taken_in_order()
    {
        var (first, second) = Db.IsPostgreSql ? ("$1", "$2") : ("?", "?");
        var between = Db.IsPostgreSql ? "," : "; insert into note (id) values";

        await Run($"insert into note (id) values ({first}){between} ({second} + 100)");
        await Fails<DatabaseException>(() =>
            Run(
                $"insert into note (id) values ({first} + 10), ({second} + 20), ({(Db.IsPostgreSql ? "$3" : "?")} + 30)"
            )
        );

        Assert.That(Db.Rows("select id from note order by id"), Is.EqualTo(["1", "102"]));

        Task Run(string sql) =>
            Write(async work =>
            {
                using var command = work.Session.Connection.CreateCommand();
                command.CommandText = sql;
                foreach (var value in (int[])[1, 2])
                {
                    command.Parameters[command.Parameters.Add(command.CreateParameter())].Value = value;
                }

                await command.ExecuteNonQueryAsync();
            });
    }

    protected override void Configure(OrmPatternsBuilder orm) => orm.AddMapsOf<LoaderParityTests>();

    private sealed class Recorder : NHibernate.EmptyInterceptor
    {
        public List<string> Calls { get; } = [];

        public override NHibernate.SqlCommand.SqlString OnPrepareStatement(NHibernate.SqlCommand.SqlString sql) =>
            sql.Insert(0, "/* seen */ ");

        public override object Instantiate(string entityName, object id)
        {
            Calls.Add($"new {id}");
            return null;
        }

        public override bool OnLoad(
            object entity,
            object id,
            object[] state,
            string[] propertyNames,
            NHibernate.Type.IType[] types
        )
        {
            Calls.Add($"load {id}");
            return false;
        }
    }

    public class Note
    {
        public virtual int Id { get; set; }

        public virtual List<string> Words { get; set; } = [];

        public virtual IList<string> Tags { get; set; } = [];
    }

    public class Code
    {
        public virtual string Id { get; set; }

        public virtual int Amount { get; set; }
    }

    public sealed class High : FluentNHibernate.Mapping.FilterDefinition
    {
        public High() => WithName("High").WithCondition("id > 5");
    }

    public sealed class NoteMap : ClassMap<Note>
    {
        public NoteMap()
        {
            Table("Note");
            Id(x => x.Id).GeneratedBy.Assigned();
            Map(x => x.Words).CustomType<WordsType>();
            HasMany(x => x.Tags).Table("NoteTag").Element("Tag");
            ApplyFilter<High>();
        }
    }

    public sealed class CodeMap : ClassMap<Code>
    {
        public CodeMap()
        {
            Table("Code");
            Id(x => x.Id).GeneratedBy.Assigned();
            Map(x => x.Amount);
        }
    }

    public sealed class WordsType : IUserType
    {
        public SqlType[] SqlTypes => [new StringSqlType()];

        public Type ReturnedType => typeof(List<string>);

        public bool IsMutable => false;

        public new bool Equals(object x, object y) => ((List<string>)x).SequenceEqual((List<string>)y);

        public int GetHashCode(object x) => 0;

        public object NullSafeGet(DbDataReader rs, string[] names, ISessionImplementor session, object owner) =>
            ((string)rs[names[0]]).Split(',').ToList();

        public void NullSafeSet(DbCommand cmd, object value, int index, ISessionImplementor session) =>
            cmd.Parameters[index].Value = string.Join(',', (List<string>)value);

        public object DeepCopy(object value) => ((List<string>)value).ToList();

        public object Replace(object original, object target, object owner) => DeepCopy(original);

        public object Assemble(object cached, object owner) => DeepCopy(cached);

        public object Disassemble(object value) => DeepCopy(value);
    }

    private sealed class Counting : IPreLoadEventListener
    {
        public int Seen { get; private set; }

        public void OnPreLoad(PreLoadEvent @event) => Seen = @event.Session.Query<Note>().Count();

        public Task OnPreLoadAsync(PreLoadEvent @event, CancellationToken cancellationToken) =>
            Task.Run(() => OnPreLoad(@event), cancellationToken);
    }
}
