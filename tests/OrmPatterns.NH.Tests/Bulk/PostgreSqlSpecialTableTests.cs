using OrmPatterns.NH.Tests.Bank;

namespace OrmPatterns.NH.Tests.Bulk;

/// <summary>Tables on which COPY, or many rows in one statement, would not do what single inserts do.</summary>
public sealed class PostgreSqlSpecialTableTests() : BankFixture(Engine.PostgreSql)
{
    private const string Counting = """
        create function note() returns trigger language plpgsql as 'begin insert into audit select count(*) from account; return null; end';
        create trigger note after insert on account for each row execute function note()
        """;

    private static IEnumerable<Account> Accounts => Enumerable.Range(1, 20).Select(id => Account.New(id));

    [Test]
    public async Task Rules_and_triggers_see_each_row_in_its_turn(
        [Values("create rule note as on insert to account do also insert into audit values (new.id)", Counting)]
            string watcher,
        [Values] bool inBulk
    )
    {
        await Started();
        Db.Execute($"create table audit (place integer); {watcher}");

        await (inBulk ? Write(work => work.Of<Account>().InsertAllAsync(Accounts)) : Save(Accounts));

        Assert.That(
            Db.Rows("select place from audit order by place"),
            Is.EqualTo(Enumerable.Range(1, 20).Select(place => $"{place}"))
        );
    }

    [TestCase("alter table account add place int default next_place()")]
    [TestCase("create domain place as int default next_place(); alter table account add place place")]
    public async Task A_default_that_reads_the_table_sees_the_rows_before(string column)
    {
        await Started();
        Db.Execute(
            "create function next_place() returns int stable language sql as 'select count(*) + 1 from account'"
        );
        Db.Execute(column);

        await Write(work => work.Of<Account>().InsertAllAsync(Accounts));

        Assert.That(Db.Rows("select max(place) from account"), Is.EqualTo(["20"]));
    }

    [TestCase("alter table account rename to stored; create view account as select * from stored")]
    [TestCase("alter table account enable row level security; create policy everything on account using (true)")]
    public async Task A_bulk_insert_works_through_a_view_or_a_policy(string change)
    {
        await Started();
        Db.Execute($"{change}; grant usage on schema {Db.Name} to pg_monitor; grant all on account to pg_monitor");

        // A superuser is exempt from policies.
        await Write(async work =>
        {
            await work.Session.CreateSQLQuery("set local role pg_monitor").ExecuteUpdateAsync();
            await work.Of<Account>().InsertAllAsync(Accounts);
        });

        Assert.That(Db.Count("account"), Is.EqualTo(20));
    }
}
