using System.Text;
using System.Text.Json;
using NHibernate.AdoNet.Util;

namespace OrmPatterns.NH.Tests.Tool;

/// <summary>One select of owners and five of their children, in every form that a log may have.</summary>
public sealed class LogFormatTests
{
    private const string Expected = "6, n-plus-one 5";
    private const string Owners =
        "select writer0_.Id as id1_0_, writer0_.Name as name2_0_ from Writer writer0_ where writer0_.Name<>'Zoë; @p0 = 1'";
    private const string Children =
        "SELECT novels0_.writer_id as writer2_1_1_, novels0_.Id as id1_1_1_ FROM Novel novels0_ WHERE novels0_.writer_id=";

    private static readonly string[] Statements =
    [
        Owners,
        .. Enumerable.Range(1, 5).Select(id => $"{Children}@p0;@p0 = {id} [Type: Int32 (0:0:0)]"),
    ];
    private static readonly string[] Positional = [Owners, .. Enumerable.Repeat($"{Children}?", 5)];

    private static IEnumerable<TestCaseData> Layouts()
    {
        static string Formatted(string sql) => FormatStyle.Basic.Formatter.Format(sql);
        yield return Layout("show_sql", Statements, sql => $"NHibernate: {sql}");
        yield return Layout("show_sql, formatted", Statements, sql => $"NHibernate: {Formatted(sql)}");
        yield return Layout("Hibernate", Positional, sql => $"Hibernate: {sql}");
        yield return Layout("Hibernate, formatted and highlighted", Positional, sql =>
            $"\e[35m[Hibernate]\e[0m {Formatted(sql).Replace("from", "\e[34mfrom\e[0m")}"
        );
        yield return Layout("Spring Boot", Positional, sql =>
            $"2026-01-05T10:00:00.123Z DEBUG 1 --- [nio-8080-exec-1] org.hibernate.SQL                        : {sql}"
        );
        yield return Layout("log4net", Statements, sql =>
            $"2026-01-05 10:00:00,123 [7] DEBUG NHibernate.SQL [(null)] - {sql}"
        );
        yield return Layout("log4net, formatted", Statements, sql =>
            $"2026-01-05 10:00:00,123 [7] DEBUG NHibernate.SQL - {Formatted(sql)}"
        );
        yield return Layout("log4net beside show_sql", Statements, sql =>
            $"DEBUG NHibernate.SQL - {sql}\nNHibernate: {sql}"
        );
        yield return Layout("Serilog", Statements, sql => $"[10:00:00 DBG] {sql}");
        yield return Layout("Serilog, formatted", Statements, sql =>
            $"2026-01-05 10:00:00.123 +01:00 [DBG] {Formatted(sql)}"
        );
        yield return Layout("Serilog with its source", Statements, sql => $"[10:00:00 DBG] (NHibernate.SQL) {sql}");
        yield return Layout("Serilog as JSON", Statements, sql =>
            JsonSerializer.Serialize(
                new Dictionary<string, string> { ["@mt"] = sql, ["SourceContext"] = "NHibernate.SQL" }
            )
        );
        yield return Layout("console", Statements, sql =>
            $"\e[40m\e[37mdbug\e[39m\e[22m\e[49m: NHibernate.SQL[0]\n      => RequestPath:/writers\n      {sql}"
        );
        yield return Layout("console, formatted", Statements, sql =>
            $"dbug: NHibernate.SQL[0]\n      {Formatted(sql).ReplaceLineEndings("\n      ")}"
        );
        yield return Layout("console, single line", Statements, sql => $"dbug: NHibernate.SQL[0] {sql}");
        yield return Layout("console as JSON", Statements, sql => JsonSerializer.Serialize(
                new
                {
                    LogLevel = "Debug",
                    Category = "NHibernate.SQL",
                    Message = Formatted(sql),
                }
            ));
    }

    [TestCaseSource(nameof(Layouts))]
    public async Task Every_layout_gives_the_same_result_among_other_lines(string[] entries)
    {
        string[] noise =
        [
            "info: Shop.Checkout[0]\n      Please select a product from the list, and don't update it.",
            "2026-01-05 10:00:00,125 [7] DEBUG NHibernate.Loader.Loader - select w.Id from Writer w",
            "System.InvalidOperationException: delete from cart where it's empty\n   at Shop.Cart.Clear()",
            "",
        ];

        var run = await Tool.Inspect(
            string.Join('\n', entries.SelectMany((entry, i) => new[] { entry, noise[i % noise.Length] })),
            "--json"
        );

        Assert.That(run.Summary, Is.EqualTo(Expected));
        Assert.That(
            run.Json.GetProperty("findings")[0].GetProperty("sql").GetString(),
            Does.EndWith("WHERE novels0_.writer_id=?")
        );
    }

    [TestCase("utf-8", true, "\r\n")]
    [TestCase("utf-16", true, "\r\n")]
    [TestCase("utf-16", false, "\n")]
    [TestCase("utf-16BE", true, "\n")]
    [TestCase("utf-32", true, "\n")]
    [TestCase("iso-8859-1", false, "\r")]
    public async Task Encodings_and_line_ends_change_nothing(string name, bool hasMark, string lineEnd)
    {
        var encoding = Encoding.GetEncoding(name);
        var log = string.Concat(
            Statements.Select(sql =>
                $"NHibernate: {FormatStyle.Basic.Formatter.Format(sql.Replace("Writer ", "Écrivain "))}\n"
            )
        );

        var run = await Tool.Inspect(
            [.. hasMark ? encoding.GetPreamble() : [], .. encoding.GetBytes(log.ReplaceLineEndings(lineEnd))],
            "--json"
        );

        Assert.That(run.Output, Is.EqualTo((await Tool.Inspect(log, "--json")).Output));
        Assert.That(run.Summary, Is.EqualTo(Expected));
    }

    private static TestCaseData Layout(string name, string[] statements, Func<string, string> entry) =>
        new TestCaseData((object)Array.ConvertAll(statements, sql => entry(sql))).SetArgDisplayNames(name);
}
