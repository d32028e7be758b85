using OrmPatterns.NH.Tests.Bank;

namespace OrmPatterns.NH.Tests.Databases;

[TestFixture(Engine.Sqlite)]
[TestFixture(Engine.SqliteOnMicrosoftDriver)]
public sealed class SqliteTests(Engine engine) : BankFixture(engine)
{
    [Test]
    public async Task The_chosen_driver_is_used()
    {
        using var expected = Db.Open();

        Assert.That(await Read(work => work.Unit.GetDriverConnectionAsync()), Is.TypeOf(expected.GetType()));
    }

    [Test]
    public async Task A_new_file_uses_the_write_ahead_log()
    {
        await Started();

        Assert.That(Db.Rows("pragma journal_mode"), Is.EqualTo(["wal"]));
    }

    [Test]
    public async Task An_existing_file_keeps_its_journal_mode()
    {
        Db.Execute("create table other (id integer)");
        await Save(Account.New(1));

        Assert.That(Db.Rows("pragma journal_mode"), Is.EqualTo(["delete"]));
    }

    [TestCase("wal")]
    [TestCase("delete")]
    public async Task Writers_of_two_hosts_queue_and_none_is_lost(string journalMode)
    {
        Db.Execute($"pragma journal_mode = {journalMode}; create table other (id integer)");
        await Save(Account.New(1, 0));
        IUnitOfWorkRunner[] runners = [Runner, Start().GetRequiredService<IUnitOfWorkRunner>()];

        await Task.WhenAll(
            Enumerable
                .Range(0, 60)
                .Select(i =>
                    Task.Run(async () =>
                    {
                        await runners[i % 2]
                            .RunAsync(
                                async (services, ct) =>
                                {
                                    var account = await new Work(services).Of<Account>().FindByIdAsync(1, ct);
                                    await Task.Yield();
                                    account.Balance++;
                                }
                            );
                        await runners[i % 2]
                            .RunReadOnlyAsync((services, ct) => new Work(services).Of<Account>().CountAsync(ct));
                    })
                )
        );

        Assert.That(Balances, Is.EqualTo(["60"]));
    }

    [Test]
    public async Task Connections_are_kept_open_and_bounded()
    {
        Start(orm => Db.Use(orm, "Max Pool Size=2"));
        await Started();

        var connections = await Task.WhenAll(
            Enumerable
                .Range(0, 20)
                .Select(_ =>
                    Read(async work =>
                    {
                        var connection = await work.Unit.GetDriverConnectionAsync();
                        await Task.Delay(5);
                        return connection;
                    })
                )
        );

        Assert.That(
            connections.Distinct(),
            Has.Exactly(2).Items.And.All.Property("State").EqualTo(System.Data.ConnectionState.Open)
        );
        await Host.DisposeAsync();
        Assert.That(File.Exists(Db.File + "-wal"), Is.False, "closing the last connection removes the log");
    }

    [TestCase("Data Source=:memory:")]
    [TestCase("Data Source=tests;Mode=Memory;Cache=Shared")]
    [TestCase("Data Source=:memory:;Version=3;New=True")]
    public async Task An_in_memory_database_lasts_as_long_as_its_host_and_is_its_own(string connectionString)
    {
        Start(orm => orm.UseSqlite(connectionString, Db.Driver));
        await Task.WhenAll(Enumerable.Range(1, 10).Select(id => Task.Run(() => Save(Account.New(id)))));
        await Fails<UnitOfWorkException>(() =>
            Read(work => work.Session.CreateSQLQuery("drop table entry").ExecuteUpdateAsync())
        );
        await Save(Account.New(11));
        Assert.That(await Read(work => work.Of<Account>().CountAsync()), Is.EqualTo(11));

        Start(orm => orm.UseSqlite(connectionString, Db.Driver));
        Assert.That(await Read(work => work.Of<Account>().CountAsync()), Is.Zero);
    }

    [TestCase("", "names no file")]
    [TestCase("store.db", "not a list of keys")]
    [TestCase("Data Source=x.db;Pasword=s3cret", "unknown key 'pasword'")]
    [TestCase("Data Source=x.db;Journal Mode=wal2", "must be one of")]
    [TestCase("Data Source=/no/such/folder/x.db", "does not exist")]
    public async Task A_wrong_connection_string_stops_start_up(string connectionString, string cause)
    {
        Start(orm => orm.UseSqlite(connectionString, Db.Driver));

        Assert.That((await Fails<StartupException>(Started)).Message, Does.Contain(cause).And.Not.Contain("s3cret"));
    }

    [Test]
    public async Task A_file_that_is_no_database_stops_start_up_and_stays_as_it_is()
    {
        var text = string.Concat(Enumerable.Repeat("a letter ", 200));
        await File.WriteAllTextAsync(Db.File, text);

        Assert.That(
            (await Fails<StartupException>(Started)).Message,
            Does.Contain("not a database").And.Contain(Db.File)
        );
        Assert.That(await File.ReadAllTextAsync(Db.File), Is.EqualTo(text));
    }

    [Test]
    public async Task Validating_does_not_create_a_missing_file()
    {
        Start(orm => orm.UseSchema(SchemaMode.Validate));

        Assert.That((await Fails<StartupException>(Started)).Message, Does.Contain("does not exist"));
        Assert.That(File.Exists(Db.File), Is.False);
    }

    [Test]
    public async Task A_read_only_file_can_be_read_and_says_why_it_cannot_be_written()
    {
        await Save(Account.New(1));
        Start(orm => Db.Use(orm, "Mode=ReadOnly").UseSchema(SchemaMode.Validate));

        Assert.That(await Read(work => work.Of<Account>().CountAsync()), Is.EqualTo(1));
        Assert.That((await Fails<DatabaseException>(() => Save(Account.New(2)))).Message, Does.Contain("reading only"));
    }
}
