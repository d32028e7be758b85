using NHibernate;
using OrmPatterns.NH.Tests.Bank;

namespace OrmPatterns.NH.Tests.UnitsOfWork;

[OnEveryDatabase]
public sealed class ReadOnlyTests(Engine engine) : BankFixture(engine)
{
    private static IEnumerable<TestCaseData> Writes =>
        [
            Case("Account was to be added", work => work.Of<Account>().AddAsync(Account.New(2))),
            Case("Account was to be deleted", work => work.Of<Account>().DeleteByIdAsync(1)),
            Case("Account was to be locked", work => work.Of<Account>().FindByIdAsync(1, LockMode.Upgrade)),
            Case("Account was saved", work => work.Session.SaveAsync(Account.New(2))),
            Case("Account was deleted", async work =>
                await work.Session.DeleteAsync(await work.Session.GetAsync<Account>(1))
            ),
            Case("Account.Balance was changed", async work => (await work.Of<Account>().FindByIdAsync(1)).Balance = 1),
            Case("Account.Entries was changed", async work =>
                (await work.Of<Account>().FindByIdAsync(1)).Entries.Add(new Entry())
            ),
            Case("A statement would insert rows of entry", work => work.Session.SaveAsync(new Entry())),
            Case("A statement would update rows of account", work =>
                work.Session.CreateQuery("update Account set Balance = 1").ExecuteUpdateAsync()
            ),
            Case("A statement would write", work =>
                work.Session.CreateSQLQuery("drop table entry").ExecuteUpdateAsync()
            ),
        ];

    [TestCaseSource(nameof(Writes))]
    public async Task A_write_is_an_error_that_names_it(string message, Func<Work, Task> write)
    {
        await Save(Account.New(1));

        var failure = await Fails<UnitOfWorkException>(() => Read(write));

        Assert.That(failure.Message, Does.StartWith(message).And.Contain("read-only"));
        Assert.That(Balances, Is.EqualTo(["100"]));
        Assert.That(Db.Count("entry"), Is.Zero);
    }

    [Test]
    public async Task Without_the_change_check_a_changed_entity_is_dropped()
    {
        Start(orm => orm.SkipReadOnlyChangeCheck());
        await Save(Account.New(1));

        await Read(async work => (await work.Of<Account>().FindByIdAsync(1)).Balance = 1);

        Assert.That(Balances, Is.EqualTo(["100"]));
    }

    private static TestCaseData Case(string message, Func<Work, Task> write) =>
        new TestCaseData(message, write).SetArgDisplayNames(message);
}
