using FluentNHibernate.Mapping;
using NHibernate;

namespace OrmPatterns.NH.Tests.Databases;

/// <summary>Tables that others have made store what they are given, or refuse it.</summary>
public static class ExistingTableTests
{
    [TestFixture(Engine.Sqlite)]
    [TestFixture(Engine.SqliteOnMicrosoftDriver)]
    public sealed class OnSqlite(Engine engine) : DatabaseFixture(engine)
    {
        [TestCase("id integer primary key, code text unique on conflict ignore")]
        [TestCase("id int primary key, code text")]
        public async Task An_insert_that_gives_no_id_fails(string columns)
        {
            Db.Execute($"create table reading ({columns}, amount real); insert into reading values (1, 'a', 0)");

            await Fails<HibernateException>(() => Save(new Reading { Code = "a" }));

            Assert.That(Db.Count("reading"), Is.EqualTo(1));
        }

        [Test]
        public async Task Text_that_a_numeric_affinity_would_change_is_refused()
        {
            Db.Execute("create table reading (id integer primary key, code string, amount real)");

            await Save(new Reading { Code = "1234" });
            await Fails<HibernateException>(() => Save(new Reading { Code = "01234" }));

            Assert.That(Db.Rows("select code from reading"), Is.EqualTo(["1234"]));
        }

        [Test]
        public async Task An_update_through_a_views_trigger_counts_its_row()
        {
            Db.Execute(
                """
                create table base (id integer primary key, code text, amount real);
                insert into base values (1, 'old', 0);
                create view reading as select * from base;
                create trigger change instead of update on reading begin update base set code = new.code where id = old.id; end
                """
            );
            Start(orm => orm.UseSchema(SchemaMode.None));

            await Write(async work => (await work.Session.GetAsync<Reading>(1)).Code = "new");

            Assert.That(Db.Rows("select code from base"), Is.EqualTo(["new"]));
        }

        [Test]
        public async Task A_new_file_that_a_URI_names_uses_the_write_ahead_log()
        {
            Start(orm => orm.UseSqlite($"Data Source=file:{Db.File}?cache=private", Db.Driver));

            await Started();

            Assert.That(Db.Rows("pragma journal_mode"), Is.EqualTo(["wal"]));
        }

        [Test]
        public async Task The_log_stays_short_without_automatic_checkpoints()
        {
            for (var i = 0; i < 20; i++)
            {
                await Write(work =>
                    work.Session.CreateSQLQuery("insert into reading (code) values (zeroblob(1000000))")
                        .ExecuteUpdateAsync()
                );
            }

            var pages = await Write(work =>
                work.Session.CreateSQLQuery("pragma wal_autocheckpoint").UniqueResultAsync()
            );

            Assert.That(pages, Is.Zero);
            Assert.That(new FileInfo($"{Db.File}-wal").Length, Is.LessThan(8_000_000));
        }

        protected override void Configure(OrmPatternsBuilder orm) => orm.AddMapsOf<Maps>();
    }

    [TestFixture(Engine.PostgreSql)]
    public sealed class OnPostgreSql(Engine engine) : DatabaseFixture(engine)
    {
        [TestCase("numeric(5, -2)", 12345)]
        [TestCase("cash", 1.005)]
        public async Task A_decimal_that_the_column_would_round_is_refused(string type, decimal amount)
        {
            Db.Execute(
                $"create domain cents as numeric(9, 2); create domain cash as cents; create table reading (id serial primary key, code text, amount {type})"
            );

            await Fails<ValueRefusedException>(() => Save(new Reading { Amount = amount }));
        }

        [Test]
        public async Task A_bulk_insert_casts_a_value_as_a_single_insert_does()
        {
            Db.Execute("create table reading (id serial primary key, code text, amount integer)");

            await Write(work => work.Of<Reading>().InsertAllAsync([new Reading { Amount = 5.00m }]));

            Assert.That(Db.Rows("select amount from reading"), Is.EqualTo(["5"]));
        }

        [Test]
        public async Task A_row_that_a_partitions_trigger_drops_fails_a_bulk_insert()
        {
            Db.Execute(
                """
                create table reading (id serial primary key, code text, amount numeric) partition by range (id);
                create table all_readings partition of reading default;
                create function skip() returns trigger language plpgsql as 'begin return null; end';
                create trigger skip before insert on all_readings for each row execute function skip()
                """
            );

            await Fails<HibernateException>(() => Write(work => work.Of<Reading>().InsertAllAsync([new Reading()])));
        }

        [TestCase(@"code <> E'it\'s'")]
        [TestCase("code <> E'it'\n'\\'s'")]
        [TestCase("code <> $tag$it's$tag$")]
        [TestCase("/* a /* b */ it's */ true")]
        public async Task A_lock_after_any_kind_of_text_is_held(string condition)
        {
            await Save(new Reading { Code = "a" });

            var free = await Write(async work =>
            {
                await work.Session.CreateSQLQuery($"select id from reading where {condition} for update").ListAsync();
                return Db.Rows("select id from reading for update skip locked");
            });

            Assert.That(free, Is.Empty);
        }

        protected override void Configure(OrmPatternsBuilder orm) => orm.AddMapsOf<Maps>();
    }

    public class Reading
    {
        public virtual int Id { get; set; }
        public virtual string Code { get; set; }
        public virtual decimal Amount { get; set; }
    }

    public sealed class Maps
    {
        public sealed class ReadingMap : ClassMap<Reading>
        {
            public ReadingMap()
            {
                Id(x => x.Id).GeneratedBy.Identity();
                Map(x => x.Code);
                Map(x => x.Amount);
            }
        }
    }
}
