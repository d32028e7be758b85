using System.Text.RegularExpressions;

namespace OrmPatterns.NH.Tests.Support;

/// <summary>
/// Ties the SQL in docs/patterns to what the patterns' tests send. To rewrite the blocks from a run, set the environment
/// variable ORMPATTERNS_WRITE_DOCS and run those tests.
/// </summary>
public static partial class PatternPage
{
    private const string WriteVariable = "ORMPATTERNS_WRITE_DOCS";

    // Fixtures run in parallel, and the patterns of a family share a page.
    private static readonly Lock PageAccess = new();

    public static string Folder { get; } =
        Path.GetFullPath(Path.Combine(WorkerProcess.Folder("RepositoryFolder"), "docs", "patterns"));

    /// <summary>
    /// Asserts that the one SQL block of the pattern's section holds these statements, whatever its whitespace. The pages
    /// show what SQLite gets on the default driver, so on the other engines this does nothing.
    /// </summary>
    public static void AssertShows(TestDatabase database, string pattern, params IEnumerable<SqlStatement> statements)
    {
        if (database.Engine != Engine.Sqlite)
        {
            return;
        }

        var sent = statements.Select(statement => $"{statement.Sql};").ToList();
        Assert.That(sent, Is.Not.Empty, $"{pattern} has no statement to show.");
        var wrapped = string.Join("\n\n", sent.Select(SqlLayout.Wrap)) + "\n";

        lock (PageAccess)
        {
            if (!string.IsNullOrEmpty(Environment.GetEnvironmentVariable(WriteVariable)))
            {
                Rewrite(BlockOf(pattern), wrapped);
            }

            var block = BlockOf(pattern);
            Assert.That(
                SqlLayout.Tokens(block.Sql),
                Is.EqualTo(sent.SelectMany(SqlLayout.Tokens)),
                $"{block} is not what was sent. Run this test with {WriteVariable}=1 to replace it with:\n{wrapped}"
            );
        }
    }

    public static IEnumerable<SqlBlock> BlocksOf(string page)
    {
        var text = File.ReadAllText(page);
        foreach (Match block in FencedSql().Matches(text))
        {
            var heading = Heading().Matches(text[..block.Index]).LastOrDefault();
            var sql = block.Groups["sql"];
            yield return new SqlBlock(page, heading?.Groups["name"].Value ?? "", sql.Index, sql.Value);
        }
    }

    private static SqlBlock BlockOf(string pattern)
    {
        var blocks = Directory
            .EnumerateFiles(Folder, "*.md")
            .SelectMany(BlocksOf)
            .Where(block => block.Section == pattern)
            .ToList();
        Assert.That(blocks, Has.One.Items, $"The section {pattern} in docs/patterns must have one SQL block.");
        return blocks[0];
    }

    private static void Rewrite(SqlBlock block, string sql)
    {
        var text = File.ReadAllText(block.Page);
        File.WriteAllText(block.Page, text.Remove(block.Start, block.Sql.Length).Insert(block.Start, sql));
    }

    [GeneratedRegex(@"```sql[^\n]*\n(?<sql>.*?)```", RegexOptions.Singleline | RegexOptions.IgnoreCase)]
    private static partial Regex FencedSql();

    [GeneratedRegex(@"^## (?<name>.+)$", RegexOptions.Multiline)]
    private static partial Regex Heading();
}

/// <summary>The text of an SQL block, and where it starts in its page.</summary>
public sealed record SqlBlock(string Page, string Section, int Start, string Sql)
{
    public override string ToString() => $"The SQL under '{Section}' in {Path.GetFileName(Page)}";
}
