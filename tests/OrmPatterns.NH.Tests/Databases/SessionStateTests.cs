using NHibernate;
using NHibernate.Linq;
using OrmPatterns.NH.Tests.Bank;

namespace OrmPatterns.NH.Tests.Databases;

/// <summary>What one statement leaves on a pooled connection, and what stops a running one.</summary>
[OnEveryDatabase]
public sealed class SessionStateTests(Engine engine) : BankFixture(engine)
{
    [Test]
    public async Task A_temporary_table_outside_a_transaction_hides_no_table_from_later_units()
    {
        await Started();
        using (var session = Host.GetRequiredService<ISessionFactory>().OpenSession())
        {
            await session.CreateSQLQuery("create temp table account as select * from account").ExecuteUpdateAsync();
        }

        await Save(Account.New(1));

        Assert.That(Db.Count("account"), Is.EqualTo(1));
    }

    [Test]
    public async Task A_change_of_the_schema_counts_no_rows_of_an_earlier_statement()
    {
        await Save(Account.New(1), Account.New(2));

        var count = await Write(async work =>
        {
            await work.Session.CreateSQLQuery("update account set balance = 1").ExecuteUpdateAsync();
            return await work.Session.CreateSQLQuery("create table other (id int)").ExecuteUpdateAsync();
        });

        Assert.That(count, Is.LessThanOrEqualTo(0));
    }

    [Test]
    public async Task A_statement_sees_that_another_connection_has_dropped_a_table()
    {
        await Started();
        Db.Execute("create table other (id int)");
        await Save(Account.New(1));
        Db.Execute("drop table other");

        await Write(work => work.Session.CreateSQLQuery("create table other (id int)").ExecuteUpdateAsync());

        Assert.That(Db.Count("other"), Is.Zero);
    }

    [Test]
    public async Task CancelQuery_stops_a_LINQ_query()
    {
        await Save(Enumerable.Range(1, 200).Select(id => Account.New(id)));

        var failure = await Fails<Exception>(() =>
            Read(async work =>
            {
                var session = work.Session;
                var all = work.Of<Account>().Query();
                var endless = from a in all from b in all from c in all from d in all from e in all select a.Id + e.Id;
                using var timer = new Timer(_ => session.CancelQuery(), null, 200, 200);
                await endless.MaxAsync();
            })
        );

        Assert.That(failure, Is.InstanceOf<OperationCanceledException>().Or.Message.Contain("interrupt"));
    }
}
