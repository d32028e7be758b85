using System.Data;
using NHibernate;
using OrmPatterns.NH.Tests.Bank;

namespace OrmPatterns.NH.Tests.UnitsOfWork;

[OnEveryDatabase]
public sealed class ConflictTests(Engine engine) : BankFixture(engine)
{
    private const string Secret = "s3cret";

    private static IEnumerable<TestCaseData> Violations =>
        [
            Case<UniqueViolationException>("primary key", work =>
                work.Of<Account>().AddAsync(new Account { Id = 1, Owner = "other" })
            ),
            Case<UniqueViolationException>("unique column", work =>
                work.Of<Account>().AddAsync(new Account { Id = 2, Owner = Secret })
            ),
            Case<ForeignKeyViolationException>("missing parent", work =>
                work.Of<Entry>().AddAsync(new Entry { Account = work.Of<Account>().GetReference(9) })
            ),
            Case<ForeignKeyViolationException>("remaining child", work =>
                work.Session.CreateQuery("delete Account").ExecuteUpdateAsync()
            ),
            Case<NotNullViolationException>("null member", work => work.Of<Account>().AddAsync(new Account { Id = 2 })),
            Case<NotNullViolationException>("null member in the session", work =>
                work.Session.SaveAsync(new Account { Id = 2 })
            ),
            Case<NotNullViolationException>("null column", work =>
                work.Session.CreateQuery("update Account set Owner = null").ExecuteUpdateAsync()
            ),
            Case<CheckViolationException>("check", async work =>
                (await work.Of<Account>().FindByIdAsync(1)).Balance = -1
            ),
            Case<VersionConflictException>("stale update", async work => (await Overtaken(work)).Balance = 1),
            Case<VersionConflictException>("stale delete", async work =>
                await work.Of<Account>().DeleteAsync(await Overtaken(work))
            ),
            Case<VersionConflictException>("stale lock", async work =>
                await work.Of<Account>().LockAsync(await Overtaken(work))
            ),
        ];

    [TestCaseSource(nameof(Violations))]
    public async Task A_violation_has_the_same_type_on_every_database_and_shows_no_value(
        Type expected,
        Func<Work, Task> write
    )
    {
        Logs.Level = Microsoft.Extensions.Logging.LogLevel.Trace;
        var account = new Account
        {
            Id = 1,
            Owner = Secret,
            Balance = 100,
        };
        await Save(account, new Entry { Account = account });

        var failure = await Fails<HibernateException>(() => Write(write));

        Assert.That(failure, Is.TypeOf(expected));
        Assert.That(failure.ToString(), Does.Not.Contain(Secret));
        Assert.That(Logs.Lines.Select(line => line.Text), Has.None.Contains(Secret));
        Assert.That(Balances, Is.EqualTo(["100"]));
    }

    [Test]
    public async Task One_stale_row_in_a_batch_is_a_conflict()
    {
        await Save(Account.New(1), Account.New(2), Account.New(3));

        await Fails<VersionConflictException>(() =>
            Write(async work =>
            {
                var accounts = await work.Of<Account>().FindAllAsync();
                await work.Session.CreateSQLQuery("update account set version = 9 where id = 2").ExecuteUpdateAsync();
                accounts.ToList().ForEach(account => account.Balance = 1);
            })
        );

        Assert.That(Balances, Is.All.EqualTo("100"));
    }

    [Test]
    public async Task Concurrent_serializable_units_all_succeed_with_retries()
    {
        await Save(Account.New(1, 0));
        var options = new UnitOfWorkOptions { IsolationLevel = IsolationLevel.Serializable, MaxAttempts = 50 };

        await Task.WhenAll(
            Enumerable
                .Range(0, 16)
                .Select(_ =>
                    Task.Run(() =>
                        Write(
                            async work =>
                            {
                                var account = await work.Of<Account>().FindByIdAsync(1);
                                await Task.Delay(2);
                                account.Balance++;
                            },
                            options
                        )
                    )
                )
        );

        Assert.That(Balances, Is.EqualTo(["16"]));
    }

    [Test]
    public async Task A_busy_database_is_retried_with_a_fresh_unit()
    {
        Start(orm => Db.Use(orm, Db.IsPostgreSql ? "" : "BusyTimeout=100"));
        await Save(Account.New(1));
        using var other = Db.Open();
        using var holding = other.BeginTransaction();
        using var command = other.CreateCommand();
        command.CommandText = "update account set balance = 50";
        command.ExecuteNonQuery();

        var sessions = new List<ISession>();
        async Task Increase(Work work)
        {
            sessions.Add(work.Session);
            if (sessions.Count == 3)
            {
                holding.Commit();
            }

            (await work.Of<Account>().FindByIdAsync(1, LockMode.UpgradeNoWait)).Balance++;
        }

        Assert.That(
            (await Fails<TransientDatabaseException>(() => Write(Increase))).Failure,
            Is.EqualTo(TransientFailure.Busy)
        );
        await Write(Increase, new UnitOfWorkOptions { MaxAttempts = 2 });

        Assert.That(sessions, Has.Count.EqualTo(3).And.Unique);
        Assert.That(Balances, Is.EqualTo(["51"]));
    }

    [Test]
    public async Task Other_failures_are_not_retried()
    {
        await Save(Account.New(1));
        var attempts = 0;

        await Fails<UniqueViolationException>(() =>
            Write(work => work.Of<Account>().AddAsync(Account.New(1, ++attempts)), new() { MaxAttempts = 5 })
        );

        Assert.That(attempts, Is.EqualTo(1));
    }

    private static async Task<Account> Overtaken(Work work)
    {
        var account = await work.Of<Account>().FindByIdAsync(1);
        await work.Session.CreateSQLQuery("update account set version = version + 1").ExecuteUpdateAsync();
        return account;
    }

    private static TestCaseData Case<T>(string name, Func<Work, Task> write) =>
        new TestCaseData(typeof(T), write).SetArgDisplayNames(name);
}
