using System.Text;
using Microsoft.Extensions.Logging;
using OrmPatterns.NH.Tests.Inspection;

namespace OrmPatterns.NH.Tests.Tool;

public sealed class InspectCommandTests
{
    private const string Owners = "NHibernate: select w.Id from Writer w\n";

    private static IEnumerable<TestCaseData> Logs()
    {
        yield return Case("equal values are a repeat", Lines(3, _ => Select(7)), "3, exact-repeat 3");
        yield return Case(
            "batches are no N+1",
            Lines(5, i =>
                $"NHibernate: select n.Id from Novel n where n.writer_id in (@p0, @p1);@p0 = {i} [Type: Int32 (0:0:0)], @p1 = 0 [Type: Int32 (0:0:0)]"
            ),
            "5"
        );
        yield return Case(
            "nor without values",
            Lines(5, _ => "Hibernate: select n.id from novel n where n.writer_id = any (?)"),
            "5"
        );
        yield return Case(
            "nor of composite ids",
            Lines(5, _ => "Hibernate: select n.a from novel n where (n.a=? and n.b=?) or (n.a=? and n.b=?)"),
            "5"
        );
        yield return Case(
            "Hibernate's values are read",
            Lines(3, _ =>
                "Hibernate: select n.id from novel n where n.id=?\nTRACE o.h.orm.jdbc.bind : binding parameter (1:BIGINT) <- [4]"
            ),
            "3, exact-repeat 3"
        );
        yield return Case(
            "requests that repeat are not a loop",
            Lines(4, _ => Owners + Lines(5, Select)),
            "24, n-plus-one 20"
        );
        yield return Case(
            "nested loops are both found",
            Owners
                + Lines(4, i =>
                    Select(i) + Lines(3, j => $"NHibernate: select p.Id from Prize p where p.Id = {(i * 3) + j}")
                ),
            "17, n-plus-one 12, n-plus-one 4"
        );
        yield return Case(
            "a pause ends a request",
            Lines(5, i => $"10:00:{i * 5:00} DEBUG NHibernate.SQL - select n.Id from Novel n where n.Id = {i}"),
            "5"
        );
        yield return Case("single inserts", Lines(12, i => $"NHibernate: {Insert(i)}"), "12, unbatched-writes 12");
        yield return Case(
            "a batch of inserts",
            "NHibernate: Batch commands:\n" + Lines(12, i => $"command {i}:{Insert(i)}"),
            "12"
        );
        yield return Case(
            "update after insert",
            $"NHibernate: {Insert(1)}\nNHibernate: UPDATE Novel SET writer_id = @p0 WHERE Id = @p1;@p0 = 5 [Type: Int32 (0:0:0)], @p1 = 1 [Type: Int32 (0:0:0)]",
            "2, update-after-insert 1"
        );
        yield return Case(
            "two collections",
            "NHibernate: select w.Id, n.Id, p.Id from Writer w left outer join Novel n on w.Id=n.writer_id left outer join Prize p on w.Id=p.writer_id",
            "1, cartesian-product 1"
        );
        yield return Case(
            "references and subclasses",
            "NHibernate: select n_.Id, n_1_.A, n_2_.B, w.Id, s.Id from Novel n_ left join Epic n_1_ on n_.Id=n_1_.NovelId left join Saga n_2_ on n_.Id=n_2_.NovelId "
                + "left join Writer w on n_.WriterId=w.Id left join Series s on n_.SeriesId=s.SeriesId",
            "1"
        );
        yield return Case(
            "paging in memory",
            $"WARN HHH90003004: firstResult/maxResults specified with collection fetch; applying in memory\n{Owners}",
            "1, paging-in-memory 1"
        );
        yield return Case(
            "SQL Server's empty order",
            "NHibernate: select w.Id from [dbo].[Writer] w ORDER BY CURRENT_TIMESTAMP OFFSET @p0 ROWS FETCH FIRST @p1 ROWS ONLY;@p0 = 10 [Type: Int32 (0:0:0)], @p1 = 10 [Type: Int32 (0:0:0)]",
            "1, paging-without-order 1"
        );
        yield return Case(
            "a value of several lines",
            Lines(3, i =>
                $"NHibernate: select w.Id from Writer w where w.Name=@p0;@p0 = 'one\n\nit''s {i}' [Type: String (9:0:0)]"
            ),
            "3, n-plus-one 3"
        );
    }

    [TestCaseSource(nameof(Logs))]
    public async Task A_log_has_these_findings(string log, string expected)
    {
        Assert.That((await Tool.Inspect(log, "--json")).Summary, Is.EqualTo(expected));
    }

    [Test]
    public async Task The_text_lists_shapes_by_count_and_findings_without_values_or_control_characters()
    {
        var log =
            Owners + Lines(5, i => $"NHibernate: select \"n\u009b2J\u0007\" from Novel n where n.Title = 's3cret {i}'");

        var run = await Tool.Inspect(log);
        var gate = await Tool.Inspect(log, "--fail-on-findings");

        Assert.That(run.ExitCode, Is.Zero);
        Assert.That(gate.ExitCode, Is.EqualTo(1));
        Assert.That((await Tool.Inspect(Owners, "--fail-on-findings")).ExitCode, Is.Zero);
        Assert.That(
            run.Output,
            Does.StartWith("6 statements in 2 shapes")
                .And.Match(@"5  select .*\s+1  select w")
                .And.Contain("n-plus-one")
                .And.Contain("Remedy:")
        );
        Assert.That(run.Output, Does.Not.Contain("s3cret").And.Not.Match(@"[\u009b\u0007]"));
    }

    [Test]
    public async Task A_log_without_sql_says_so_and_passes_no_gate()
    {
        var run = await Tool.Inspect("info: started\n");
        var gate = await Tool.Inspect("", "--json", "--fail-on-findings");

        Assert.That(run.ExitCode, Is.Zero);
        Assert.That(gate.ExitCode, Is.EqualTo(2));
        Assert.That(gate.Summary, Is.EqualTo("0"));
        Assert.That(run.Output + run.Errors, Does.Contain("No SQL statements").And.Contain("show_sql"));
    }

    [TestCase("does not exist", "inspect", "no-such.log")]
    [TestCase("is a folder", "inspect", ".")]
    [TestCase("no option --jsno", "inspect", "-", "--jsno")]
    [TestCase("at least 2", "inspect", "-", "--n-plus-one", "1")]
    [TestCase("no encoding", "inspect", "-", "--encoding", "klingon")]
    [TestCase("--help", "inspect")]
    [TestCase("--help", "inspekt")]
    public async Task Bad_arguments_exit_with_2_and_name_the_cause(string cause, params string[] arguments)
    {
        var run = await Tool.Run(_ => Task.CompletedTask, arguments);

        Assert.That(run.ExitCode, Is.EqualTo(2));
        Assert.That(run.Output, Is.EqualTo(""));
        Assert.That(run.Errors, Does.Contain(cause));
    }

    [TestCase("is compressed", new byte[] { 0x1F, 0x8B, 8, 0 })]
    [TestCase("is not text", new byte[] { 0x7F, 69, 76, 70, 2, 1, 1, 0, 0, 0, 3, 0, 1, 9, 0, 77 })]
    public async Task A_file_that_is_no_log_exits_with_2(string cause, byte[] content)
    {
        var run = await Tool.Inspect(content);

        Assert.That(run.ExitCode, Is.EqualTo(2), run.Errors);
        Assert.That(run.Errors.Contains(cause), Is.True, run.Errors);
    }

    [Test]
    public async Task A_log_and_a_line_larger_than_the_heap_are_streamed()
    {
        var requests = Encoding.UTF8.GetBytes(Lines(1000, _ => Owners + Lines(5, Select)));
        var filler = Encoding.UTF8.GetBytes(new string('x', 1 << 20));

        var run = await Tool.Run(
            async input =>
            {
                await input.WriteAsync("NHibernate: select "u8.ToArray());
                foreach (
                    var block in Enumerable.Repeat(filler, 80).Append([10]).Concat(Enumerable.Repeat(requests, 80))
                )
                {
                    await input.WriteAsync(block);
                }
            },
            ["inspect", "-", "--json"],
            heapLimit: "0x3000000"
        );

        Assert.That(run.Errors, Does.Contain("limit of 1,000,000 characters, the first at line 1"));
        Assert.That(run.Summary, Is.EqualTo("480001, n-plus-one 400000"));
    }

    private static string Lines(int count, Func<int, string> line) =>
        string.Concat(Enumerable.Range(0, count).Select(i => $"{line(i).TrimEnd()}\n"));

    private static string Select(int id) =>
        $"NHibernate: select n.Id from Novel n where n.writer_id=@p0;@p0 = {id} [Type: Int32 (0:0:0)]\n";

    private static string Insert(int id) =>
        $"INSERT INTO Novel (writer_id, Id) VALUES (@p0, @p1);@p0 = NULL [Type: Int32 (0:0:0)], @p1 = {id} [Type: Int32 (0:0:0)]";

    private static TestCaseData Case(string name, string log, string expected) =>
        new TestCaseData(log, expected).SetArgDisplayNames(name);

    [OnEveryDatabase]
    public sealed class OwnLogTests(Engine engine) : LibraryFixture(engine, isPlain: false)
    {
        [TestCase(false)]
        [TestCase(true)]
        public async Task The_librarys_own_log_gives_the_findings_of_each_unit(bool hasValues)
        {
            Logs.Level = LogLevel.Debug;
            await Open(more: orm =>
            {
                if (hasValues)
                {
                    orm.EnableSensitiveDataLogging();
                }
            });
            Logs.Lines.Clear();

            await InSession(session => session.Query<Writer>().ToList().ForEach(writer => _ = writer.Novels.Count));
            await Task.WhenAll(Enumerable.Range(1, 4).Select(id => InSession(session => session.Get<Novel>(id))));
            var run = await Tool.Inspect(
                string.Concat(Logs.Lines.Select(line => $"dbug: {line.Category}[1]\n      {line.Text}\n")),
                "--json",
                "--large-rows",
                "12",
                "--slow-ms",
                "99999"
            );

            Assert.That(run.Summary, Is.EqualTo("17, n-plus-one 12, unbounded-result 1"));
        }
    }
}
