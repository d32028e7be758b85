using OrmPatterns.NH.Tests.Hotel;

namespace OrmPatterns.NH.Tests.Queries;

public sealed record Numbered(int Side, int Id);

[Repository]
public interface IInPostgreSql : IRepository<Stay, int>
{
    [Query("select count(*)::int -- of those after :id\nfrom stay where id > :id::int", Native = true)]
    Task<int> AfterAsync(int id);

    [Query("select '{\"a\": 1}'::jsonb ? :key", Native = true)]
    Task<bool> HasKeyAsync(string key);

    [Query("(select 1 as side, id from stay) union all (select 2, id from stay)", Native = true)]
    Task<Page<Numbered>> TwiceAsync(PageRequest page);

    [Query("select 1 as side, id from stay order by id for update", Native = true)]
    Task<Page<Numbered>> LockedAsync(PageRequest page);

    [Query("select distinct s from Stay s join s.Charges c order by s.CheckIn")]
    Task<Page<Stay>> ChargedAsync(PageRequest page);
}

/// <summary>Written queries in forms that only PostgreSQL has, or that only it is strict about.</summary>
public sealed class PostgreSqlSyntaxTests() : HotelFixture(Engine.PostgreSql)
{
    [SetUp]
    public Task SeedStays() => Seed();

    [Test]
    public async Task A_cast_and_a_comment_hold_no_parameters()
    {
        using var log = SqlLog.Capture();

        var count = await Read(work => work.Get<IInPostgreSql>().AfterAsync(2));

        Assert.That(count, Is.EqualTo(Db.Count("stay") - 2));
        Assert.That(log.Statements[^1].Sql, Does.Contain("count(*)::int -- of those after :id"));
    }

    [Test]
    public async Task A_question_mark_is_an_operator() =>
        Assert.That(await Read(work => work.Get<IInPostgreSql>().HasKeyAsync("a")), Is.True);

    [Test]
    public async Task Every_column_of_a_union_in_parentheses_breaks_ties()
    {
        using var log = SqlLog.Capture();

        var page = await Read(work => work.Get<IInPostgreSql>().TwiceAsync(PageRequest.Of(1, 2)));

        Assert.That(page.Items, Is.EqualTo([new Numbered(1, 3), new Numbered(1, 4)]));
        Assert.That(
            log.Statements.Select(statement => statement.Sql),
            Has.Some.Contain("order by 1 nulls first, 2 nulls first")
        );
    }

    [Test]
    public async Task A_query_that_locks_can_be_paged()
    {
        var page = await Write(work => work.Get<IInPostgreSql>().LockedAsync(PageRequest.Of(0, 2)));

        Assert.That(page.Items.Select(row => row.Id), Is.EqualTo([1, 2]));
        Assert.That(page.TotalCount, Is.EqualTo(Db.Count("stay")));
    }

    [Test]
    public async Task A_page_past_the_end_of_sorted_distinct_rows_has_the_total()
    {
        var page = await Read(work => work.Get<IInPostgreSql>().ChargedAsync(PageRequest.Of(500, 2)));

        Assert.That(Db.Rows("select count(distinct stay_id) from charge"), Is.EqualTo([$"{page.TotalCount}"]));
    }

    protected override void Configure(OrmPatternsBuilder orm) => base.Configure(orm.AddRepository<IInPostgreSql>());
}
