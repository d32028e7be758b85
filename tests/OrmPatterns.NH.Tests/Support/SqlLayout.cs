using System.Text.RegularExpressions;

namespace OrmPatterns.NH.Tests.Support;

/// <summary>The whitespace of SQL: how to lay it out for a page, and how to ignore it.</summary>
public static partial class SqlLayout
{
    private const int Width = 110;
    private const int IndentSize = 4;

    /// <summary>Everything but the whitespace. A quoted text is one token, so its spaces count.</summary>
    public static List<string> Tokens(string sql) => [.. Token().Matches(sql).Select(token => token.Value)];

    /// <summary>Starts a line at each clause, indents subqueries, and breaks long lines between phrases.</summary>
    public static string Wrap(string sql)
    {
        var lines = new List<string>();
        var line = "";
        var depth = 0;
        foreach (var phrase in Phrases(sql))
        {
            if (line.Length == 0)
            {
                line = phrase;
            }
            else if (ClauseStart().IsMatch(phrase))
            {
                lines.Add(line);
                var opened = phrase.TakeWhile(character => character == '(').Count();
                line = new string(' ', (depth + opened) * IndentSize) + phrase;
            }
            else if (line.Length + phrase.Length >= Width)
            {
                lines.Add(line);
                line = new string(' ', (depth * IndentSize) + 2) + phrase;
            }
            else
            {
                line += $" {phrase}";
            }

            var tokens = Tokens(phrase);
            depth += tokens.Count(token => token == "(") - tokens.Count(token => token == ")");
        }

        lines.Add(line);
        return string.Join('\n', lines);
    }

    /// <summary>The pieces that stay on one line.</summary>
    private static IEnumerable<string> Phrases(string sql)
    {
        var words = Word().Matches(sql).Select(word => word.Value).ToList();
        var start = 0;
        for (var next = 1; next < words.Count; next++)
        {
            if (MayBreakBetween(words[next - 1], words[next]))
            {
                yield return string.Join(' ', words[start..next]);
                start = next;
            }
        }

        yield return string.Join(' ', words[start..]);
    }

    private static bool MayBreakBetween(string before, string after)
    {
        if (before.ToLowerInvariant() is "delete" or "left" or "inner" or "cross" or "outer" or "do" or "update")
        {
            return false;
        }

        var endsListItem = before.EndsWith(',') && !before.Contains('(');
        return endsListItem
            || ClauseStart().IsMatch(after)
            || after.ToLowerInvariant() is "and" or "or" or "on" or "when" or "else";
    }

    [GeneratedRegex(@"'[^']*'|""[^""]*""|\w+|\S")]
    private static partial Regex Token();

    // SQLite's subquery for a list parameter counts as one word.
    [GeneratedRegex(@"(?:\(select value [^()]*\(@p\d+\)\)|'[^']*'|""[^""]*""|\S)+")]
    private static partial Regex Word();

    [GeneratedRegex(
        @"^(\(*select(?! value\b)|from|left|inner|cross|join|where|group|order|limit|values|set|do|returning|union)\b",
        RegexOptions.IgnoreCase
    )]
    private static partial Regex ClauseStart();
}
