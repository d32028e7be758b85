using FluentNHibernate.Mapping;
using NHibernate.Linq;

namespace OrmPatterns.NH.Tests.Hosting;

/// <summary>A setting of the application's is honoured, or refused by name.</summary>
[OnEveryDatabase]
public sealed class SettingTests(Engine engine) : DatabaseFixture(engine)
{
    [TestCase("connection.driver_class", "NHibernate.Driver.OdbcDriver")]
    [TestCase("connection.provider", "NHibernate.Connection.UserSuppliedConnectionProvider")]
    [TestCase("connection.connection_string_name", "Shop")]
    [TestCase("connection.release_mode", "on_close")]
    [TestCase("transaction.factory_class", "Shop.Transactions, Shop")]
    [TestCase("multi_tenancy.strategy", "Database")]
    [TestCase("sqlite.binaryguid", "true")]
    public async Task A_setting_that_cannot_be_followed_is_refused_by_name(string setting, string value)
    {
        StartWith(setting, value);

        var refusal = await Fails<StartupException>(Started);

        Assert.That(refusal.Message, Does.Contain($"'{setting}'"));
    }

    [Test]
    public async Task The_stock_driver_provider_and_transactions_may_be_named()
    {
        var driver = Db.IsPostgreSql
            ? "NHibernate.Driver.NpgsqlDriver"
            : "NHibernate.Driver.SQLite20Driver, NHibernate";
        Start(orm =>
            orm.ConfigureNHibernate(all =>
                all.SetProperty("connection.driver_class", driver)
                    .SetProperty("connection.provider", "NHibernate.Connection.DriverConnectionProvider")
                    .SetProperty("transaction.factory_class", "NHibernate.Transaction.AdoNetTransactionFactory")
            )
        );

        await Save(new Order { Id = 1 });

        Assert.That(Db.Count("\"order\""), Is.EqualTo(1));
    }

    [TestCase("Order", "Group")]
    [TestCase("order", "group")]
    public async Task Auto_quote_finds_a_reserved_word_in_the_case_that_the_database_has(string table, string column)
    {
        Db.Execute(
            $"create table \"{table}\" (id int primary key, \"{column}\" int); insert into \"{table}\" values (1, 7)"
        );
        Start(orm =>
            orm.UseNamingStrategy(NHibernate.Cfg.DefaultNamingStrategy.Instance)
                .ConfigureNHibernate(all => all.SetProperty("hbm2ddl.keywords", "auto-quote"))
        );

        var found = await Read(work => work.Of<Order>().Query().SingleAsync(x => x.Group == 7));

        Assert.That(found.Id, Is.EqualTo(1));
    }

    [Test]
    public async Task The_schema_tools_of_NHibernate_update_and_validate()
    {
        Db.Execute("create table \"order\" (id int primary key)");
        Start(orm =>
            orm.UseSchema(SchemaMode.None).ConfigureNHibernate(all => all.SetProperty("hbm2ddl.auto", "validate"))
        );
        await Fails<StartupException>(Started);

        Start(orm =>
            orm.UseSchema(SchemaMode.None).ConfigureNHibernate(all => all.SetProperty("hbm2ddl.auto", "update"))
        );
        if (Db.Engine == Engine.SqliteOnMicrosoftDriver)
        {
            // That driver cannot describe a schema to them.
            await Fails<StartupException>(Started);
            return;
        }

        await Save(new Order { Id = 1, Group = 7 });

        Assert.That(Db.Rows("select \"group\" from \"order\""), Is.EqualTo(["7"]));
    }

    protected override void Configure(OrmPatternsBuilder orm) => orm.AddMapsOf<SettingTests>();

    private void StartWith(string setting, string value) =>
        Start(orm => orm.ConfigureNHibernate(all => all.SetProperty(setting, value)));

    public class Order
    {
        public virtual int Id { get; set; }
        public virtual int Group { get; set; }
    }

    public sealed class OrderMap : ClassMap<Order>
    {
        public OrderMap()
        {
            Table("Order");
            Id(x => x.Id).GeneratedBy.Assigned();
            Map(x => x.Group);
        }
    }

    public sealed class OnPostgreSql() : DatabaseFixture(Engine.PostgreSql)
    {
        [TestCase("true", true)]
        [TestCase("false", false)]
        public async Task Statements_are_prepared_unless_that_is_turned_off(string setting, bool isPrepared)
        {
            Start(orm => orm.ConfigureNHibernate(all => all.SetProperty("prepare_sql", setting)));

            var prepared = await Write(async work =>
            {
                for (var i = 0; i < 4; i++)
                {
                    await work.Of<Order>().CountAsync();
                }

                return await work
                    .Session.CreateSQLQuery("select count(*) from pg_prepared_statements")
                    .UniqueResultAsync<long>();
            });

            Assert.That(prepared > 0, Is.EqualTo(isPrepared));
        }

        protected override void Configure(OrmPatternsBuilder orm) => orm.AddMapsOf<SettingTests>();
    }
}
