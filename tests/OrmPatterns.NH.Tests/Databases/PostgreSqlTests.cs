using NHibernate;
using Npgsql;
using OrmPatterns.NH.Tests.Bank;

namespace OrmPatterns.NH.Tests.Databases;

public sealed class PostgreSqlTests() : BankFixture(Engine.PostgreSql)
{
    [Test]
    public async Task The_hosts_data_source_is_used_and_left_open()
    {
        await using var source = NpgsqlDataSource.Create($"{Db.ConnectionString};Application Name=hosts_own");
        Start(orm => orm.UsePostgreSql(source));

        var name = await Read(work =>
            work.Session.CreateSQLQuery("select current_setting('application_name')").UniqueResultAsync<string>()
        );
        await Host.DisposeAsync();

        Assert.That(name, Is.EqualTo("hosts_own"));
        Assert.That(await source.CreateCommand("select 1").ExecuteScalarAsync(), Is.EqualTo(1));
    }

    [Test]
    public async Task A_select_that_fails_while_it_is_prepared_does_not_fail_the_next([Values] bool inTransaction)
    {
        var isolation = inTransaction
            ? System.Data.IsolationLevel.RepeatableRead
            : System.Data.IsolationLevel.Unspecified;
        Task<int> Divide(int by) =>
            Runner.RunAsync(
                (services, token) =>
                    services
                        .GetRequiredService<ISession>()
                        .CreateSQLQuery("select 6 / :by")
                        .SetInt32("by", by)
                        .UniqueResultAsync<int>(token),
                new UnitOfWorkOptions { ReadOnly = true, IsolationLevel = isolation }
            );

        // The second run prepares the statement, and the server divides while it plans.
        await Divide(1);
        await Fails<DatabaseException>(() => Divide(0));

        Assert.That(await Divide(2), Is.EqualTo(3));
    }

    [Test]
    public async Task The_loser_of_a_deadlock_is_retried()
    {
        await Save(Account.New(1), Account.New(2));
        using var bothHoldOne = new CountdownEvent(2);

        Task Transfer(int from, int to) =>
            Task.Run(() =>
                Write(
                    async work =>
                    {
                        (await work.Of<Account>().FindByIdAsync(from, LockMode.Upgrade)).Balance -= from;
                        if (!bothHoldOne.IsSet)
                        {
                            bothHoldOne.Signal();
                            bothHoldOne.Wait();
                        }

                        (await work.Of<Account>().FindByIdAsync(to, LockMode.Upgrade)).Balance += from;
                    },
                    new UnitOfWorkOptions { MaxAttempts = 5 }
                )
            );
        await Task.WhenAll(Transfer(1, 2), Transfer(2, 1));

        Assert.That(Balances, Is.EqualTo(["101", "99"]));
        Assert.That(Logs.Lines.Select(line => line.Text), Has.Some.Contains("(Deadlock)"));
    }

    [Test]
    public async Task A_commit_without_an_answer_is_never_retried()
    {
        await Started();
        Db.Execute(
            """
            create function die() returns trigger language plpgsql as $$ begin perform pg_terminate_backend(pg_backend_pid()); perform pg_sleep(5); return null; end $$;
            create constraint trigger die after insert on account initially deferred for each row execute function die();
            """
        );
        var attempts = 0;

        await Fails<CommitOutcomeUnknownException>(() =>
            Write(work => work.Of<Account>().AddAsync(Account.New(++attempts)), new() { MaxAttempts = 5 })
        );

        Assert.That(attempts, Is.EqualTo(1));
        Assert.That(await Read(work => work.Of<Account>().CountAsync()), Is.Zero);
    }

    [Test]
    public async Task A_swallowed_error_on_the_drivers_connection_fails_the_commit()
    {
        await Fails<DatabaseException>(() =>
            Write(async work =>
            {
                await work.Of<Entry>().AddAsync(new Entry());
                using var command = new NpgsqlCommand(
                    "select 1 / 0",
                    (NpgsqlConnection)await work.Unit.GetDriverConnectionAsync()
                );
                await Fails<PostgresException>(() => command.ExecuteScalarAsync());
            })
        );

        Assert.That(Db.Count("entry"), Is.Zero);
    }

    [Test]
    public async Task An_error_message_that_quotes_a_value_is_not_passed_on()
    {
        var failure = await Fails<DatabaseException>(() =>
            Read(work =>
                work.Session.CreateSQLQuery("select cast(:text as int)").SetString("text", "s3cret").ListAsync()
            )
        );

        Assert.That(failure.Message, Does.Contain("22P02").And.Not.Contain("s3cret"));
    }
}
