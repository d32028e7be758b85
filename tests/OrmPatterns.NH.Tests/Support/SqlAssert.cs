using System.Text.RegularExpressions;

namespace OrmPatterns.NH.Tests.Support;

/// <summary>Assertions on SQL that hold for both databases.</summary>
public static partial class SqlAssert
{
    /// <summary>
    /// Asserts that there is one statement for each expected text, in order, and that it contains that text. The texts are
    /// in lower case without quoted names, and have table names for aliases, <c>?</c> for a parameter, <c>in (?)</c> for a
    /// list in one parameter, and <c>…</c> for anything.
    /// </summary>
    public static void Matches(IEnumerable<SqlStatement> statements, params string[] expected)
    {
        var sent = statements.Select(statement => Simplify(statement.Sql)).ToList();
        var all = $"Sent:\n{string.Join('\n', sent)}";
        Assert.That(sent, Has.Count.EqualTo(expected.Length), all);
        foreach (var (sql, text) in sent.Zip(expected))
        {
            var parts = text.Split('…', StringSplitOptions.TrimEntries).Select(Regex.Escape);
            Assert.That(sql, Does.Match(string.Join(".*", parts)), all);
        }
    }

    private static string Simplify(string sql)
    {
        var simple = Spaces().Replace(sql.ToLowerInvariant().Replace("\"", ""), " ");
        simple = Parameter().Replace(simple, "?");
        simple = EqualsSign().Replace(simple, " = ");
        simple = simple.Replace("in (select value from json_each(?))", "in (?)").Replace("= any(?)", "in (?)");
        foreach (Match table in AliasedTable().Matches(simple))
        {
            var name = table.Groups["name"].Value;
            var alias = table.Groups["alias"].Value;
            simple = Regex.Replace(simple, $@"\b({name} )?{alias}\b", name);
        }

        return simple;
    }

    [GeneratedRegex(@"\s+")]
    private static partial Regex Spaces();

    [GeneratedRegex(@"[@:]p\d+(_\d+)?|\$\d+")]
    private static partial Regex Parameter();

    [GeneratedRegex(@" ?(?<![<>!])= ?")]
    private static partial Regex EqualsSign();

    // Generated aliases end in an underscore.
    [GeneratedRegex(@"\b(from|join) (?<name>\w+) (?<alias>\w+_)\b")]
    private static partial Regex AliasedTable();
}
