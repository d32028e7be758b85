using OrmPatterns.NH.Tests.Bank;

namespace OrmPatterns.NH.Tests.Databases;

[OnEveryDatabase]
public sealed class DriverConnectionTests(Engine engine) : BankFixture(engine)
{
    [Test]
    public async Task The_driver_is_the_one_that_was_chosen()
    {
        var driver = await Read(async work => (await work.Unit.GetDriverConnectionAsync()).GetType().Namespace);

        var sqliteDriver = Db.UsesSystemDataSqlite ? "System.Data.SQLite" : "Microsoft.Data.Sqlite";
        Assert.That(driver, Is.EqualTo(Db.IsPostgreSql ? "Npgsql" : sqliteDriver));
    }

    [Test]
    public async Task Closing_it_fails_the_unit_and_no_other()
    {
        await Save(Account.New(1));

        var failure = await Fails<DatabaseException>(() =>
            Write(async work =>
            {
                await work.Of<Account>().AddAsync(Account.New(2));
                await work.Unit.FlushAsync();
                await (await work.Unit.GetDriverConnectionAsync()).CloseAsync();
            })
        );
        await Save(Account.New(3));

        Assert.That(failure.Message, Does.Contain("was closed"));
        Assert.That(Db.Rows("select id from account order by id"), Is.EqualTo(["1", "3"]));
    }
}

/// <summary>Under read committed, a transaction begins with the first statement that needs one.</summary>
public sealed class PostgreSqlLateTransactionTests() : BankFixture(Engine.PostgreSql)
{
    private List<string> States => Db.Rows($"select state from pg_stat_activity where application_name = '{Db.Name}'");

    [Test]
    public async Task Plain_reads_open_none_and_a_write_does()
    {
        // The first use of a table reads the catalogue.
        await Read(work => work.Of<Account>().FindByIdAsync(1));
        await Write(async work =>
        {
            await work.Of<Account>().FindByIdAsync(1);
            Assert.That(States, Is.EqualTo(["idle"]));

            await work.Of<Account>().AddAsync(Account.New(1));
            await work.Unit.FlushAsync();
            Assert.That(States, Is.EqualTo(["idle in transaction"]));
        });
    }

    [Test]
    public Task What_a_function_sets_for_the_transaction_stays() =>
        Read(async work =>
        {
            await work.Of<Account>().CountAsync();
            await work.Session.CreateSQLQuery("select set_config('app.tenant', 'seven', true)").ListAsync();

            Assert.That(
                await work.Session.CreateSQLQuery("select current_setting('app.tenant')").UniqueResultAsync(),
                Is.EqualTo("seven")
            );
        });

    [Test]
    public Task Repeatable_read_has_one_snapshot_from_the_first_read() =>
        Write(
            async work =>
            {
                await work.Of<Account>().CountAsync();
                Db.Execute("insert into account values (1, 1, 'late', 0)");

                Assert.That(await work.Of<Account>().CountAsync(), Is.Zero);
            },
            new UnitOfWorkOptions { ReadOnly = true, IsolationLevel = System.Data.IsolationLevel.RepeatableRead }
        );
}
