using System.Data;
using NHibernate;
using NHibernate.Linq;
using OrmPatterns.NH.Tests.Bank;

namespace OrmPatterns.NH.Tests.UnitsOfWork;

[OnEveryDatabase]
public sealed class RunnerTests(Engine engine) : BankFixture(engine)
{
    [Test]
    public async Task Work_is_committed_when_it_returns()
    {
        await Save(Account.New(1));
        var result = await Write(async work => (await work.Of<Account>().FindByIdAsync(1)).Balance += 5);

        Assert.That(result, Is.EqualTo(105));
        Assert.That(Balances, Is.EqualTo(["105"]));
    }

    [Test]
    public async Task An_exception_rolls_back_what_was_flushed()
    {
        await Fails<FormatException>(() =>
            Write(async work =>
            {
                await work.Of<Account>().AddAsync(Account.New(1));
                await work.Unit.FlushAsync();
                throw new FormatException();
            })
        );

        Assert.That(Balances, Is.Empty);
    }

    [Test]
    public async Task Cancellation_before_the_commit_rolls_back()
    {
        using var abort = new CancellationTokenSource();
        await Fails<OperationCanceledException>(() =>
            Runner.RunAsync(
                async (services, _) =>
                {
                    await new Work(services).Of<Entry>().AddAsync(new Entry(), CancellationToken.None);
                    await abort.CancelAsync();
                },
                abort.Token
            )
        );

        Assert.That(Db.Count("entry"), Is.Zero);
    }

    [Test]
    public async Task Cancellation_ends_a_running_statement()
    {
        const string Endless =
            "with recursive n(i) as (select 1 union all select i + 1 from n where i < 2000000000) select count(*) from n";
        await Started();
        using var abort = new CancellationTokenSource(200);

        await Fails<OperationCanceledException>(() =>
            Read(work => work.Session.CreateSQLQuery(Endless).ListAsync(abort.Token))
        );
        Assert.That(await Read(work => work.Of<Account>().CountAsync()), Is.Zero);
    }

    [Test]
    public async Task No_connection_is_taken_until_a_statement_needs_one()
    {
        Start(orm => Db.Use(orm, Db.IsPostgreSql ? "Maximum Pool Size=1;Timeout=2" : "Default Timeout=2"));
        var idle = new TaskCompletionSource();
        await Started();
        var waiting = Write(async work =>
        {
            work.Of<Account>().GetReference(1);
            await work.Of<Account>().AddAsync(Account.New(1));
            await idle.Task;
        });

        await Save(Account.New(2, 7));
        idle.SetResult();
        await waiting;

        Assert.That(Balances, Is.EqualTo(["100", "7"]));
    }

    [Test]
    public async Task Waiting_for_a_connection_does_not_block_the_caller()
    {
        Start(orm => Db.Use(orm, Db.IsPostgreSql ? "Maximum Pool Size=1" : ""));
        var holding = new TaskCompletionSource();
        var release = new TaskCompletionSource();
        var holder = Write(async work =>
        {
            await work.Of<Account>().CountAsync();
            holding.SetResult();
            await release.Task;
        });
        await holding.Task;

        var queued = Write(work => work.Of<Account>().CountAsync());
        Assert.That(queued.IsCompleted, Is.False);
        release.SetResult();
        await holder;
        Assert.That(await queued, Is.Zero);
    }

    [Test]
    public async Task Callbacks_run_after_the_commit_and_never_after_a_rollback()
    {
        var seen = new List<string>();
        await Write(async work =>
        {
            work.Unit.AfterCommit(() => throw new FormatException("first"));
            work.Unit.AfterCommit(() => seen.AddRange(Balances));
            work.Unit.AfterCommit(() => Save(Account.New(2, 2)));
            await work.Of<Account>().AddAsync(Account.New(1));
        });
        await Fails<UniqueViolationException>(() =>
            Write(work =>
            {
                work.Unit.AfterCommit(() => seen.Add("rolled back"));
                return work.Of<Account>().AddAsync(Account.New(1));
            })
        );

        Assert.That(seen, Is.EqualTo(["100"]));
        Assert.That(Balances, Is.EqualTo(["100", "2"]));
        Assert.That(Logs.Lines.Where(line => line.Text.Contains("after-commit callback failed")), Has.Exactly(1).Items);
    }

    [Test]
    public async Task A_unit_can_be_told_to_roll_back()
    {
        await Write(async work =>
        {
            await work.Of<Entry>().AddAsync(new Entry());
            work.Unit.SetRollbackOnly();
        });

        Assert.That(Db.Count("entry"), Is.Zero);
    }

    [Test]
    public async Task A_swallowed_database_error_cannot_end_in_a_commit()
    {
        await Save(Account.New(1));
        var failure = await Fails<UnitOfWorkException>(() =>
            Write(async work =>
            {
                await work.Of<Entry>().AddAsync(new Entry());
                await Fails<CheckViolationException>(() =>
                    work.Session.CreateSQLQuery("update account set balance = -1").ExecuteUpdateAsync()
                );
            })
        );

        Assert.That(failure.InnerException, Is.TypeOf<CheckViolationException>());
        Assert.That(Db.Count("entry"), Is.Zero);
    }

    [Test]
    public async Task Commands_on_the_sessions_connection_and_on_the_drivers_are_in_the_transaction()
    {
        await Fails<FormatException>(() =>
            Write(async work =>
            {
                foreach (
                    var connection in new[] { work.Session.Connection, await work.Unit.GetDriverConnectionAsync() }
                )
                {
                    using var command = connection.CreateCommand();
                    command.CommandText = "insert into entry (note) values ('by hand')";
                    await command.ExecuteNonQueryAsync();
                }

                Assert.That(await work.Of<Entry>().CountAsync(), Is.EqualTo(2));
                throw new FormatException();
            })
        );

        Assert.That(Db.Count("entry"), Is.Zero);
    }

    [Test]
    public async Task User_code_cannot_end_the_units_transaction() =>
        await Write(async work =>
        {
            Assert.That(
                () => work.Session.BeginTransaction(),
                Throws.TypeOf<UnitOfWorkException>().With.Message.Contains("owns")
            );
            await Fails<UnitOfWorkException>(() => work.Session.GetCurrentTransaction().CommitAsync());
        });

    [Test]
    public async Task Use_after_the_end_and_outside_a_unit_are_clear_errors()
    {
        var (unit, accounts, query) = await Write(work =>
            Task.FromResult((work.Unit, work.Of<Account>(), work.Of<Account>().Query()))
        );
        using var scope = Host.CreateScope();

        Assert.That(() => unit.Session, Throws.TypeOf<UnitOfWorkException>().With.Message.Contains("has ended"));
        Assert.That((await Fails<UnitOfWorkException>(() => accounts.CountAsync())).Message, Does.Contain("has ended"));
        Assert.That((await Fails<UnitOfWorkException>(() => query.ToListAsync())).Message, Does.Contain("has ended"));
        Assert.That(
            (
                await Fails<UnitOfWorkException>(() => new Work(scope.ServiceProvider).Of<Account>().CountAsync())
            ).Message,
            Does.Contain("UseUnitOfWork")
        );
    }

    [Test]
    public async Task Concurrent_use_of_one_unit_is_refused_and_rolls_it_back()
    {
        var pause = new PausingInterceptor();
        Start(orm => orm.ConfigureNHibernate(configuration => configuration.SetInterceptor(pause)));
        await Save(Account.New(1));

        var failure = await Fails<UnitOfWorkException>(() =>
            Write(async work =>
            {
                await work.Of<Entry>().AddAsync(new Entry());
                var first = Task.Run(() => work.Of<Account>().FindByIdAsync(1));
                await pause.Reached.Task;
                await Fails<UnitOfWorkException>(() => work.Of<Account>().CountAsync());
                await Fails<UnitOfWorkException>(() => work.Session.Query<Account>().ToListAsync());
                await Fails<UnitOfWorkException>(() => work.Session.CreateSQLQuery("select 1").ListAsync());
                pause.Resume.SetResult();
                await first;
            })
        );

        Assert.That(failure.Message, Does.Contain("concurrent"));
        Assert.That(Db.Count("entry"), Is.Zero);
    }

    [Test]
    public async Task A_transaction_scope_is_refused_rather_than_ignored()
    {
        await Started();
        using var scope = new System.Transactions.TransactionScope(
            System.Transactions.TransactionScopeAsyncFlowOption.Enabled
        );

        Assert.That(
            (await Fails<UnitOfWorkException>(() => Save(Account.New(1)))).Message,
            Does.Contain("TransactionScope")
        );
    }

    [Test]
    public async Task A_session_from_the_factory_works_with_its_own_transactions()
    {
        var factory = Host.GetRequiredService<ISessionFactory>();
        using (var session = factory.OpenSession())
        {
            using (var kept = session.BeginTransaction())
            {
                session.Save(Account.New(1));
                kept.Commit();
            }

            using (session.BeginTransaction(IsolationLevel.Serializable))
            {
                session.Save(Account.New(2));
                await session.FlushAsync();
            }
        }

        using var stateless = factory.OpenStatelessSession();
        stateless.Insert(Account.New(3, 3));
        Assert.That(stateless.Query<Account>().Count(), Is.EqualTo(2));
        Assert.That(Balances, Is.EqualTo(["100", "3"]));
    }

    private sealed class PausingInterceptor : EmptyInterceptor
    {
        public TaskCompletionSource Reached { get; } = new(TaskCreationOptions.RunContinuationsAsynchronously);

        public TaskCompletionSource Resume { get; } = new();

        public override bool OnLoad(
            object entity,
            object id,
            object[] state,
            string[] propertyNames,
            NHibernate.Type.IType[] types
        )
        {
            Reached.SetResult();
            return !Resume.Task.Wait(TimeSpan.FromSeconds(20));
        }
    }
}
