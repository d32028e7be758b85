using System.Runtime.CompilerServices;
using NHibernate;

namespace OrmPatterns.NH.Tests.Inspection;

[TestFixtureSource(typeof(LibraryFixture), nameof(Ways))]
public sealed class FindingTests(Engine engine, bool isPlain) : LibraryFixture(engine, isPlain)
{
    [Test]
    public async Task A_lazy_collection_in_a_loop_is_an_n_plus_one_with_its_association_and_line()
    {
        await Open();
        var line = 0;

        var log = await Captured(session =>
        {
            foreach (var writer in session.Query<Writer>().ToList())
            {
                line = Line() + (0 * writer.Novels.Count);
            }
        });

        var finding = log.Findings.Single();
        Assert.That(finding.Kind, Is.EqualTo(SqlFindingKind.NPlusOne));
        Assert.That(finding.Count, Is.EqualTo(12L));
        Assert.That(finding.Association, Is.EqualTo("Writer.Novels"));
        Assert.That(
            finding.CallSite,
            Does.StartWith("FindingTests.A_lazy_collection").And.EndWith($"FindingTests.cs:{line}")
        );
        Assert.That(finding.Remedy, Does.Contain("Writer.Novels"));
    }

    [Test]
    public async Task A_lazy_reference_in_a_loop_names_the_member_that_holds_it()
    {
        await Open();

        var log = await Captured(session => session.Query<Novel>().ToList().ForEach(novel => _ = novel.Writer.Name));

        Assert.That(
            log.Findings.Select(finding => (finding.Kind, finding.Count, finding.Association)),
            Is.EqualTo([(SqlFindingKind.NPlusOne, 12L, "Novel.Writer")])
        );
    }

    [Test]
    public async Task Batched_loads_pages_and_two_lookups_are_no_n_plus_one()
    {
        await Open(batches: true);

        var log = await Captured(session =>
        {
            session.Query<Novel>().ToList().ForEach(novel => _ = novel.Writer.Novels.Count);
            _ = Enumerable
                .Range(1, 4)
                .Sum(page =>
                    session.Query<Writer>().OrderBy(writer => writer.Id).Skip(page * 2).Take(2).ToList().Count
                );
            _ = (session.Get<Prize>(1), session.Get<Prize>(2));
        });

        Assert.That(log, Sent.NoFindings());
        Assert.That(log.Statements, Has.Count.GreaterThan(10));
    }

    [Test]
    public async Task The_same_query_twice_is_a_repeat_unless_its_table_was_written_in_between()
    {
        await Open();
        static int Named(ISession session) => session.Query<Writer>().Count(writer => writer.Name == "writer 1");

        var repeated = await Captured(session => _ = Named(session) + Named(session) + Named(session));
        var written = await Captured(session =>
            _ = Named(session) + (int)session.Save(new Writer { Id = 99 }) + Named(session)
        );

        Assert.That(Kinds(repeated), Is.EqualTo([(SqlFindingKind.ExactRepeat, 3)]));
        Assert.That(written, Sent.NoFindings());
    }

    [Test]
    public async Task Two_joined_collections_or_an_unjoined_table_are_a_product_and_a_chain_is_not()
    {
        await Open();

        var siblings = await Captured(session =>
            session.CreateQuery("from Writer w left join fetch w.Novels left join fetch w.Prizes").List()
        );
        var unjoined = await Captured(session =>
            session.CreateQuery("select w.Name, n.Id from Writer w, Novel n").List()
        );
        var sound = await Captured(session =>
        {
            session.CreateQuery("from Novel n join fetch n.Writer w left join fetch w.Prizes").List();
            session.CreateQuery("select w.Name, n.Id from Writer w, Novel n where n.Writer = w").List();
        });

        Assert.That(
            siblings.Findings.Select(finding => (finding.Kind, finding.Association)),
            Is.EqualTo([(SqlFindingKind.CartesianProduct, "Writer.Novels, Writer.Prizes")])
        );
        Assert.That(Kinds(unjoined), Is.EqualTo([(SqlFindingKind.CartesianProduct, 1)]));
        Assert.That(sound, Sent.NoFindings());
    }

    [Test]
    public async Task A_limit_on_a_joined_collection_is_paging_in_memory()
    {
        await Open();

        var log = await Captured(session =>
            session.CreateQuery("from Writer w left join fetch w.Novels order by w.Id").SetMaxResults(3).List()
        );

        Assert.That(
            log.Findings.Select(finding => (finding.Kind, finding.Association)),
            Is.EqualTo([(SqlFindingKind.PagingInMemory, "Writer.Novels")])
        );
        Assert.That(log.Findings[0].CallSite, Does.Contain("FindingTests.cs"));
    }

    [Test]
    public async Task A_page_without_an_order_is_found_and_a_test_for_any_row_is_not()
    {
        await Open();

        var log = await Captured(session =>
            _ = (
                session.Query<Writer>().Skip(5).Take(5).ToList(),
                session.Query<Novel>().Take(5).ToList(),
                session.Query<Prize>().Any()
            )
        );

        Assert.That(
            Kinds(log),
            Is.EqualTo([(SqlFindingKind.PagingWithoutOrder, 1), (SqlFindingKind.PagingWithoutOrder, 1)])
        );
    }

    [Test]
    public async Task Large_results_and_slow_statements_follow_the_thresholds()
    {
        await Open();
        static void Read(ISession session) =>
            _ = (session.Query<Writer>().ToList(), session.Query<Novel>().OrderBy(novel => novel.Id).Take(50).ToList());

        var large = await Captured(
            Read,
            new SqlFindingOptions { LargeResultRows = 12, SlowStatement = TimeSpan.MaxValue }
        );
        var slow = await Captured(Read, new SqlFindingOptions { LargeResultRows = 13, SlowStatement = TimeSpan.Zero });

        Assert.That(Kinds(large), Is.EqualTo([(SqlFindingKind.UnboundedResult, 1)]));
        Assert.That(Kinds(slow), Is.EqualTo([(SqlFindingKind.SlowStatement, 1), (SqlFindingKind.SlowStatement, 1)]));
    }

    [TestCase(false)]
    [TestCase(true)]
    public async Task Writes_that_go_one_by_one_are_found_and_a_batch_is_not(bool batches)
    {
        await Open(batches);

        var log = await Captured(session =>
            Enumerable.Range(100, 10).ToList().ForEach(id => session.Save(new Novel { Id = id }))
        );

        // NHibernate has no batcher of its own for SQLite.
        var isBatched = batches && (Db.IsPostgreSql || !IsPlain);
        Assert.That(Kinds(log), Is.EqualTo(isBatched ? [] : new[] { (SqlFindingKind.UnbatchedWrites, 10) }));
        Assert.That(
            log.Statements.Select(statement => (statement.BatchSize, statement.RowCount)),
            Is.EqualTo(Enumerable.Repeat((isBatched ? 10 : 1, 1L), 10))
        );
        Assert.That(Db.Count("\"Novel\""), Is.EqualTo(22));
    }

    [Test]
    public async Task An_update_of_a_row_that_was_just_inserted_is_found_and_one_of_another_row_is_not()
    {
        await Open();

        var byKey = await Captured(session =>
            ((Writer)session.Get<Writer>(session.Save(new Writer { Id = 50 }))).Name = "late"
        );
        var byCollection = await Captured(session =>
            _ = (
                session.Query<Prize>().ToList(),
                session.Save(new Writer { Id = 51, Prizes = { new Prize(), new Prize() } })
            )
        );
        var other = await Captured(session =>
        {
            var stored = session.Get<Writer>(1);
            session.Save(new Writer { Id = 52 });
            stored.Name = "renamed";
        });

        Assert.That(Kinds(byKey), Is.EqualTo([(SqlFindingKind.UpdateAfterInsert, 1)]));
        Assert.That(Kinds(byCollection), Is.EqualTo([(SqlFindingKind.UpdateAfterInsert, 2)]));
        Assert.That(other, Sent.NoFindings());
    }

    [Test]
    public async Task A_finding_holds_no_value_also_where_the_text_had_one()
    {
        await Open();

        var log = await Captured(session =>
            Enumerable
                .Range(1, 3)
                .ToList()
                .ForEach(n => session.CreateSQLQuery($"select id from \"Writer\" where name = 's3cret {n}'").List())
        );

        Assert.That(log.Findings.Single().Sql, Is.EqualTo("select id from \"Writer\" where name = ?"));
        Assert.That(log.Findings.Single().ToString(), Does.Not.Contain("s3cret"));
    }

    [Test]
    public async Task The_constraints_hold_or_print_the_statements()
    {
        await Open();

        var log = await Captured(session =>
            session
                .CreateQuery("from Novel n join fetch n.Writer")
                .List<Novel>()
                .ToList()
                .ForEach(novel => _ = novel.Writer.Prizes.Count)
        );

        Assert.That(
            log,
            Sent.Exactly(13, StatementKind.Select)
                & Sent.AtMost(0, StatementKind.Update)
                & Sent.ToTables("novel", "writer", "prize")
        );
        Assert.That(log, Sent.NoFindings(SqlFindingKind.NPlusOne));
        Assert.That(
            Failure(log, Sent.AtMost(2)),
            Does.Contain("at most 2 statements")
                .And.Contain("13 statements")
                .And.Match(@"\n    from ")
                .And.Contain("as #2")
        );
        Assert.That(
            Failure(log, Sent.NoFindings()),
            Does.Contain("n-plus-one").And.Contain("Association: Writer.Prizes")
        );
        Assert.That(Failure(log, Sent.NoJoins), Does.Contain("joins in #1"));
        Assert.That(Failure(log, Sent.ToTables("novel", "writer")), Does.Contain("prize").IgnoreCase);
        Assert.That(Failure(log, Sent.ToTables("novel", "writer", "prize", "review")), Does.Contain("review"));
        Assert.That(await Captured(session => session.Get<Writer>(1)), Sent.NoJoins);
    }

    private static string Failure(SqlLog log, NUnit.Framework.Constraints.Constraint constraint) =>
        Assert.Throws<AssertionException>(() => Assert.That(log, constraint)).Message;

    private static List<(SqlFindingKind, int)> Kinds(SqlLog log) =>
        [.. log.Findings.Select(finding => (finding.Kind, (int)finding.Count))];

    private static int Line([CallerLineNumber] int line = 0) => line;
}
