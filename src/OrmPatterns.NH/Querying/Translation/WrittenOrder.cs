using System.Text.RegularExpressions;
using OrmPatterns.NH.Storage.SqlText;

namespace OrmPatterns.NH.Querying;

/// <summary>Splits the ORDER BY that a mapping gives a collection into its keys.</summary>
internal static partial class WrittenOrder
{
    /// <summary>Parses the keys, with their directions and places for nulls.</summary>
    /// <param name="sql">The keys, with commas between them.</param>
    /// <param name="alias">The alias of the table that the keys read.</param>
    /// <param name="nullsAreGreatest">What the database does where a key does not say.</param>
    public static List<SqlOrdering> Parse(string sql, string alias, bool nullsAreGreatest)
    {
        var keys = new List<SqlOrdering>();
        foreach (var text in SplitAtCommas(sql).Where(key => !string.IsNullOrWhiteSpace(key)))
        {
            var match = Key().Match(text.Trim());
            var isDescending = match.Groups["desc"].Success;
            var nulls = match.Groups["nulls"];
            var isGreatest = nulls.Success
                ? nulls.Value.Equals("first", StringComparison.OrdinalIgnoreCase) == isDescending
                : nullsAreGreatest;
            var column = new SqlColumn(alias, match.Groups["key"].Value, TypeMappings.String, IsNullable: true)
            {
                IsWritten = true,
            };
            keys.Add(new SqlOrdering(column, new SortDirection(isDescending, isGreatest)));
        }

        return keys;
    }

    private static IEnumerable<string> SplitAtCommas(string sql)
    {
        var start = 0;
        var depth = 0;
        var tokens = SqlLexer.Split(sql);
        for (var i = 0; i < tokens.Count; i++)
        {
            var token = tokens[i];
            if (token.Is("("))
            {
                depth++;
            }
            else if (token.Is(")"))
            {
                depth--;
            }
            else if (depth == 0 && token.Is(","))
            {
                yield return sql[start..token.Start];
                start = token.End;
            }
        }

        yield return sql[start..];
    }

    // NHibernate takes "nulls", "first" and "last" for columns, and puts the alias before them.
    [GeneratedRegex(
        @"^(?<key>.*?)(\s+(asc|(?<desc>desc)))?(\s+(\w+\.)?nulls\s+(\w+\.)?(?<nulls>first|last))?$",
        RegexOptions.IgnoreCase | RegexOptions.Singleline
    )]
    private static partial Regex Key();
}
