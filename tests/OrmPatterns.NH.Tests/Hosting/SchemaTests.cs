using OrmPatterns.NH.Tests.Bank;

namespace OrmPatterns.NH.Tests.Hosting;

[OnEveryDatabase]
public sealed class SchemaTests(Engine engine) : BankFixture(engine)
{
    private List<string> EntryIndexes =>
        Db.Rows(
            Db.IsPostgreSql
                ? $"select indexdef from pg_indexes where schemaname = '{Db.Name}' and indexname like 'ix%'"
                : "select sql from sqlite_master where name like 'ix%'"
        );

    [Test]
    public async Task Created_tables_have_an_index_on_each_foreign_key()
    {
        await Started();

        Assert.That(EntryIndexes, Has.One.Items.And.One.Contains("(account_id)"));
    }

    [Test]
    public async Task A_second_start_changes_nothing_and_keeps_the_data()
    {
        await Save(Account.New(1));
        Logs.Lines.Clear();

        Start();
        await Started();

        Assert.That(Logs.Lines.Select(line => line.Text), Has.None.Contains("Added to the schema"));
        Assert.That(Balances, Is.EqualTo(["100"]));
    }

    [Test]
    public async Task Create_adds_what_is_missing_and_drops_nothing()
    {
        Db.Execute("create table entry (id integer primary key, legacy text); insert into entry values (1, 'kept')");

        await Started();

        Assert.That(Db.Rows("select id, legacy, note, account_id from entry"), Is.EqualTo(["1|kept||"]));
        Assert.That(EntryIndexes, Has.One.Contains("(account_id)"));
        await Fails<ForeignKeyViolationException>(() =>
            Write(work => work.Session.CreateSQLQuery("update entry set account_id = 9").ExecuteUpdateAsync())
        );
    }

    [Test]
    public async Task Create_leaves_the_indexes_of_an_existing_table_alone()
    {
        Db.Execute("create table entry (id integer primary key, note text, account_id integer)");

        await Started();

        Assert.That(EntryIndexes, Is.Empty);
    }

    [Test]
    public async Task A_required_column_is_not_added_to_rows_and_nothing_else_is_either()
    {
        Db.Execute(
            "create table account (id integer primary key, version integer, owner text); insert into account values (1, 1, 'x')"
        );

        Assert.That(
            (await Fails<StartupException>(Started)).Message,
            Does.StartWith("Column account.balance is missing, and cannot be added")
        );
        Assert.That(() => Db.Count("entry"), Throws.InstanceOf<System.Data.Common.DbException>());
    }

    [Test]
    public async Task Validate_reports_every_difference_at_once()
    {
        Db.Execute("create table account (id integer primary key, version text, balance numeric)");
        Start(orm => orm.UseSchema(SchemaMode.Validate));

        var failure = await Fails<StartupException>(Started);

        Assert.That(
            failure.Message,
            Does.Contain("Table entry is missing")
                .And.Contain("Column account.owner of Account.Owner is missing")
                .And.Contain("cannot hold Account.Version")
        );
    }

    [Test]
    public async Task A_column_that_contradicts_its_map_stops_validate_and_is_a_warning_under_create()
    {
        Db.Execute(
            "create table account (id integer primary key, version integer not null, owner varchar(40) unique, balance numeric not null)"
        );
        await Started();
        Start(orm => orm.UseSchema(SchemaMode.Validate));

        var failure = await Fails<StartupException>(Started);

        Assert.That(
            failure.Message,
            Does.StartWith("Column account.owner allows null, but the map says that Account.Owner is required.")
        );
        Assert.That(
            Logs.Lines.Select(line => line.Text),
            Has.One.Contains("differs from the mapping: Column account.owner allows null")
        );
    }

    [Test]
    public async Task The_script_makes_a_schema_that_validates_and_works()
    {
        var script = Start(orm => orm.UseSchema(SchemaMode.Validate))
            .GetRequiredService<DatabaseSchema>()
            .GetCreateScript();
        Assert.That(Db.IsPostgreSql || !File.Exists(Db.File), "writing the script needs no database");

        Db.Execute(script);
        await Save(Account.New(1));

        Assert.That(Balances, Is.EqualTo(["100"]));
        Assert.That(EntryIndexes, Has.One.Items);
    }

    [Test]
    public async Task Hosts_that_start_at_once_create_the_schema_once()
    {
        var runners = Enumerable.Range(0, 4).Select(_ => Start().GetRequiredService<IUnitOfWorkRunner>()).ToList();

        await Task.WhenAll(
            runners.Select(
                (runner, id) =>
                    runner.RunAsync((services, ct) => new Work(services).Of<Account>().AddAsync(Account.New(id), ct))
            )
        );

        Assert.That(Db.Count("account"), Is.EqualTo(4));
        Assert.That(Logs.Lines.Where(line => line.Text.Contains("create table")), Has.Exactly(2).Items);
    }

    [Test]
    public async Task Without_a_naming_strategy_names_stay_as_they_are_given()
    {
        Start(orm => orm.UseNamingStrategy(NHibernate.Cfg.DefaultNamingStrategy.Instance));
        var account = Account.New(1);

        await Save(account, new Entry { Account = account });

        Assert.That(Db.Rows("select AccountId from \"Entry\""), Is.EqualTo(["1"]));
    }
}
