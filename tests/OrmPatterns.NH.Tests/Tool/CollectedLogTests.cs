using System.Text.Json;

namespace OrmPatterns.NH.Tests.Tool;

/// <summary>Logs as containers, servers and threads interleave and prefix them.</summary>
public sealed class CollectedLogTests
{
    private const string Child = "select s1_0.id from seed s1_0 where s1_0.pod_id=?";

    private static readonly string[] Formatted =
    [
        "Hibernate: ",
        "    select",
        "        s1_0.id ",
        "    from",
        "        seed s1_0 ",
        "    where",
        "        s1_0.pod_id=?",
    ];

    [TestCase("web-2  | ")]
    [TestCase("app.log:{0}:")]
    [TestCase("[pod/web-5d4f/web] 2025-03-04T09:00:00.{0}Z ")]
    [TestCase("2025-03-04T09:00:00.{0}Z stdout F ")]
    [TestCase("09:00:00,{0} INFO  [stdout] (default task-3) ")]
    [TestCase("build\tRun the tests\t2025-03-04T09:00:00.{0}Z ")]
    [TestCase("Mar 04 09:00:00 host java[812]: ")]
    public async Task A_prefix_on_every_line_is_passed_over(string prefix)
    {
        var lines = Enumerable
            .Repeat(Formatted, 4)
            .SelectMany(entry => entry)
            .Select((line, i) => prefix.Replace("{0}", $"{i * 7}") + line);

        var run = await Tool.Inspect(string.Join('\n', lines), "--json");

        Assert.That(run.Summary, Is.EqualTo("4, n-plus-one 4"));
        Assert.That(
            run.Json.GetProperty("shapes")[0].GetProperty("sql").GetString(),
            Does.EndWith("pod_id=?").Or.EndWith("pod_id = ?")
        );
    }

    [Test]
    public async Task Another_containers_lines_do_not_end_an_entry()
    {
        var lines = Enumerable
            .Repeat(Formatted, 3)
            .SelectMany(entry => entry)
            .Select(line => $"web-1  | {line}\ndb-1   | checkpoint starting");

        Assert.That((await Tool.Inspect(string.Join('\n', lines), "--json")).Summary, Is.EqualTo("3, n-plus-one 3"));
    }

    [TestCase("09:00:00,123 DEBUG org.hibernate.SQL:92 - ")]
    [TestCase("2025-03-04 09:00:00,123 [main] DEBUG SQL - ")]
    [TestCase("2025-03-04 09:00:00,123 [12] NHibernate.SQL DEBUG - ")]
    [TestCase("09:00:00,123 DEBUG [org.hibernate.SQL] (default task-1) ")]
    [TestCase("Hibernate: /* from Seed s\n where s.pod = :pod and it's */ ")]
    [TestCase("Hibernate: -- by pod\n")]
    [TestCase("2025-03-04T09:00:00.1Z stdout F Hibernate: -- by pod\n2025-03-04T09:00:00.2Z stdout F ")]
    [TestCase("2025-03-04 09:00:00 - ")]
    [TestCase("")]
    public async Task Layouts_and_comments_are_read(string head)
    {
        var run = await Tool.Inspect(string.Join('\n', Enumerable.Repeat(head + Child, 3)), "--json");

        Assert.That(run.Summary, Is.EqualTo("3, n-plus-one 3"));
        Assert.That(run.Errors, Is.Empty);
    }

    [TestCase("""{"message":"SQL","log.logger":"org.hibernate.SQL"}""")]
    [TestCase("""{"MESSAGE":"Hibernate: SQL"}""")]
    [TestCase("""{"body":"Hibernate: SQL"}""")]
    public async Task A_json_entry_is_read_whatever_its_message_is_called(string entry)
    {
        var line = entry.Replace("\"SQL", $"\"{Child}").Replace(": SQL", $": {Child}");

        var run = await Tool.Inspect(string.Join('\n', Enumerable.Repeat(line, 3)), "--json");

        Assert.That(run.Summary, Is.EqualTo("3, n-plus-one 3"));
    }

    [TestCase(" and s1_0.path like '/a/*'")]
    [TestCase(" and s1_0.kind = 'x' -- it's")]
    public async Task What_only_looks_like_an_open_comment_or_string_ends_with_its_line(string tail)
    {
        var run = await Tool.Inspect($"Hibernate: {Child}{tail}\nStarted\nHibernate: {Child}{tail}", "--json");

        Assert.That(run.Json.GetProperty("shapes").GetArrayLength(), Is.EqualTo(1));
    }

    [Test]
    public async Task A_statement_before_the_name_of_its_logger_is_counted_as_unread()
    {
        var run = await Tool.Inspect($"09:00:00 DEBUG {Child} [org.hibernate.SQL]");

        Assert.That(run.Errors, Does.Contain("1 lines look like SQL"));
    }

    [TestCase("2025-03-04 09:00:00 [http-exec-#] DEBUG org.hibernate.SQL - ")]
    [TestCase("2025-03-04 09:00:00 [.NET TP Worker #] DEBUG org.hibernate.SQL - ")]
    [TestCase("2025-03-04 09:00:00.1000|#|DEBUG|org.hibernate.SQL|")]
    public async Task One_select_on_each_of_several_threads_is_no_loop(string head)
    {
        var lines = Enumerable.Range(1, 5).Select(thread => head.Replace("#", $"{thread}") + Child);

        Assert.That((await Tool.Inspect(string.Join('\n', lines), "--json")).Summary, Is.EqualTo("5"));
    }

    [Test]
    public async Task A_JSON_log_is_read_inside_Dockers_own()
    {
        var entry = JsonSerializer.Serialize(new { logger_name = "org.hibernate.SQL", message = Child });

        var run = await Tool.Inspect(JsonSerializer.Serialize(new { log = $"{entry}\n" }), "--json");

        Assert.That(run.Summary, Is.EqualTo("1"));
    }

    [Test]
    public async Task Lines_that_look_like_sql_and_were_not_read_are_counted()
    {
        var run = await Tool.Inspect($"Hibernate: {Child}\nodd logger>>{Child}\nready\nodd logger>>{Child}");

        Assert.That(run.Errors, Does.Contain("2 lines look like SQL but were not read, the first at line 2"));
    }
}
