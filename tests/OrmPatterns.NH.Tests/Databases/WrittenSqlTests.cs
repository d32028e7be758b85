using FluentNHibernate.Mapping;
using NHibernate;

namespace OrmPatterns.NH.Tests.Databases;

/// <summary>SQL that a person wrote is sent as written, and none of its failures is lost.</summary>
[OnEveryDatabase]
public sealed class WrittenSqlTests(Engine engine) : DatabaseFixture(engine)
{
    private string Random => Db.IsPostgreSql ? "gen_random_uuid()" : "hex(randomblob(8))";

    [SetUp]
    public void Seed() =>
        Db.Execute(
            """
            create table card (id integer primary key, active varchar(1), token varchar(40), fee numeric(10, 2), uses integer);
            insert into card values (1, 'Y', 'a', 2.5, 3), (2, 'Y', 'b', 1, 3), (3, 'N', 'c', 1, 3)
            """
        );

    [TestCase("delete from card where trim(active) <> 'Y'")]
    [TestCase("update card set token = upper(token), fee = fee * 2")]
    [TestCase("insert into card (id, token, fee) select 9, max(token) last_token, count(*) * 5 from card")]
    public async Task A_native_change_is_sent_as_it_is(string sql)
    {
        using var log = SqlLog.Capture();

        await Native(sql);

        Assert.That(log.Statements.Select(statement => statement.Sql), Is.EqualTo([sql]));
    }

    [Test]
    public async Task A_checked_value_in_HQL_is_computed_for_each_row()
    {
        await Write(work =>
            work.Session.CreateQuery($"update Card set Token = concat('t', {Random})").ExecuteUpdateAsync()
        );

        Assert.That(Db.Rows("select count(distinct token) from card"), Is.EqualTo(["3"]));
    }

    [Test]
    public async Task A_checked_aggregate_in_HQL_is_that_of_its_query()
    {
        await Write(work =>
            work.Session.CreateQuery(
                    "insert into Card (Id, Fee) select max(c.Id) + 1, sum(c.Fee) + count(*) from Card c"
                )
                .ExecuteUpdateAsync()
        );

        Assert.That(Db.Rows("select cast(fee * 10 as integer) from card where id = 4"), Is.EqualTo(["75"]));
    }

    [TestCase("c.Uses - -1", 4)]
    [TestCase("c.Uses - (-c.Id)", 4)]
    [TestCase("-c.Fee * c.Uses", -7.5)]
    [TestCase("power(c.Uses, 2) * 2", 18)]
    [TestCase("(select max(d.Fee) from Card d) * c.Uses", 7.5)]
    public async Task Arithmetic_in_HQL_computes_what_it_says(string expression, double expected)
    {
        var value = await Read(work =>
            work.Session.CreateQuery($"select {expression} from Card c where c.Id = 1").UniqueResultAsync()
        );

        Assert.That(value, Is.EqualTo(expected));
    }

    [Test]
    public async Task A_cast_of_a_parameter_in_HQL_stays()
    {
        await Write(work =>
            work.Session.CreateQuery("update Card set Fee = cast(:fee as int)")
                .SetDecimal("fee", 2.25m)
                .ExecuteUpdateAsync()
        );

        Assert.That(Db.Rows("select distinct cast(fee * 100 as integer) from card"), Is.EqualTo(["200"]));
    }

    [TestCase("select id from card where id in (select card_id from audit where active = :on)", 3)]
    [TestCase("select card_id from audit where active = :on and card_id in (select id from card)", 3)]
    [TestCase("with c as (select id, id = 3 as active from card) select id from c where active = :on", 3)]
    [TestCase("with c as (select * from card) select max(x.id) from c x where x.active = :on", 2)]
    [TestCase("select max(id) from SCHEMA.card where active is not distinct from :on", 2)]
    [TestCase("select max(c.id) from card c, audit a where c.active = :on and a.active = :on", 2)]
    public async Task A_parameter_is_converted_only_for_a_mapped_column(string sql, int id)
    {
        Db.Execute("create table audit (card_id integer, active boolean); insert into audit values (3, true)");
        sql = sql.Replace("SCHEMA", Db.IsPostgreSql ? Db.Name : "main");

        var found = await Read(work => work.Session.CreateSQLQuery(sql).SetBoolean("on", true).UniqueResultAsync());

        Assert.That(found, Is.EqualTo(id));
    }

    [Test]
    public async Task A_statement_cannot_end_the_transaction()
    {
        var failure = await Fails<UnitOfWorkException>(() => Native("delete from card; commit"));

        Assert.That(failure.Message, Does.Contain("commit or roll back"));
        Assert.That(Db.Count("card"), Is.EqualTo(3));
    }

    [Test]
    public async Task A_write_to_a_view_is_counted_however_it_is_written()
    {
        Db.Execute("create view cards as select * from card");
        if (!Db.IsPostgreSql)
        {
            Db.Execute(
                "create trigger edit instead of update on cards begin update card set token = new.token where id = old.id; end"
            );
        }

        Assert.That(await Native("/* all */ update cards set token = (select 'q' limit 1);"), Is.EqualTo(3));
    }

    [Test]
    public async Task A_whole_number_that_a_floating_point_column_would_round_is_refused()
    {
        Db.Execute("create table meter (id integer primary key, ticks double precision)");

        var failure = await Fails<ValueRefusedException>(() => Save(new Meter { Id = 1, Ticks = (1L << 53) + 1 }));

        Assert.That(failure.Message, Does.StartWith("Meter.Ticks is too large"));
    }

    [Test]
    public async Task A_decimal_times_an_int_in_HQL_is_a_decimal() =>
        Assert.That(
            await Read(work =>
                work.Session.CreateQuery("select c.Fee * c.Uses from Card c where c.Id = 1").UniqueResultAsync()
            ),
            Is.EqualTo(7.5m)
        );

    [Test]
    public async Task An_error_in_a_statement_that_is_not_read_fails_the_unit()
    {
        await Fails<HibernateException>(() =>
            Write(async work =>
            {
                await work.Session.CreateSQLQuery("delete from card where id = 3").ExecuteUpdateAsync();
                await work
                    .Session.CreateSQLQuery("select count(*) from card; insert into card (id) values (1)")
                    .UniqueResultAsync();
            })
        );

        Assert.That(Db.Count("card"), Is.EqualTo(3));
    }

    [Test]
    public async Task A_caught_failure_to_load_fails_the_unit()
    {
        Db.Execute("update card set active = '?' where id = 3");

        await Fails<UnitOfWorkException>(() =>
            Write(work =>
                Fails<HibernateException>(() => work.Session.CreateQuery("from Card order by Id").ListAsync())
            )
        );
    }

    [Test]
    public async Task A_temporary_table_ends_with_its_unit()
    {
        await Native("create temp table picked (id integer)");

        await Fails<DatabaseException>(() => Native("insert into picked values (1)"));
    }

    [Test]
    public async Task A_select_of_all_columns_outlasts_a_new_column()
    {
        Task<int> Count() =>
            Write(async work =>
            {
                await work.Session.CreateSQLQuery("update card set uses = 3").ExecuteUpdateAsync();
                return (
                    await work.Session.CreateSQLQuery("select * from card").AddEntity(typeof(Card)).ListAsync()
                ).Count;
            });
        for (var i = 0; i < 3; i++)
        {
            await Count();
        }

        Db.Execute("alter table card add column extra text");

        Assert.That(await Count(), Is.EqualTo(3));
    }

    [Test]
    public async Task CancelQuery_stops_a_running_query()
    {
        const string Endless = "with recursive n (i) as (select 1 union all select i from n) select count(*) from n";

        var failure = await Fails<Exception>(() =>
            Read(work =>
            {
                var session = work.Session;
                using var timer = new Timer(_ => session.CancelQuery(), null, dueTime: 100, period: 100);
                return Task.FromResult(session.CreateSQLQuery(Endless).SetTimeout(20).UniqueResult());
            })
        );

        Assert.That(
            failure.ToString(),
            Does.Contain(Db.IsPostgreSql ? "57014" : "interrupt").And.Not.Contain("longer than its timeout")
        );
    }

    protected override void Configure(OrmPatternsBuilder orm) => orm.AddMapsOf<WrittenSqlTests>();

    private Task<int> Native(string sql) => Write(work => work.Session.CreateSQLQuery(sql).ExecuteUpdateAsync());

    public class Card
    {
        public virtual int Id { get; set; }
        public virtual bool? Active { get; set; }
        public virtual string Token { get; set; }
        public virtual decimal Fee { get; set; }
        public virtual int Uses { get; set; }
    }

    public class Meter
    {
        public virtual int Id { get; set; }
        public virtual long Ticks { get; set; }
    }

    public sealed class MeterMap : ClassMap<Meter>
    {
        public MeterMap()
        {
            Id(x => x.Id).GeneratedBy.Assigned();
            Map(x => x.Ticks);
        }
    }

    public sealed class CardMap : ClassMap<Card>
    {
        public CardMap()
        {
            ImportType<Card>().As("Card");
            Id(x => x.Id).GeneratedBy.Assigned();
            Map(x => x.Active);
            Map(x => x.Token).Length(40);
            Map(x => x.Fee).Precision(10).Scale(2);
            Map(x => x.Uses);
        }
    }
}
