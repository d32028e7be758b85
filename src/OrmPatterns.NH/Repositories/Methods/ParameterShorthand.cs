using System.Text;
using OrmPatterns.NH.Storage.SqlText;

namespace OrmPatterns.NH.Repositories;

/// <summary>Writes out the short forms that Spring Data allows in a query: <c>like %:x%</c> and <c>in :ids</c>.</summary>
internal static class ParameterShorthand
{
    /// <summary>Returns the very same text if it has none.</summary>
    public static string Expand(string query)
    {
        var tokens = SqlLexer.Split(query);
        StringBuilder? expanded = null;
        for (var at = tokens.Count - 1; at >= 0; at--)
        {
            if (
                tokens[at].Kind != TokenKind.Parameter
                || query[tokens[at].Start] != ':'
                || ExpansionAt(tokens, at) is not { } expansion
            )
            {
                continue;
            }

            expanded ??= new StringBuilder(query);
            expanded.Remove(expansion.Start, expansion.End - expansion.Start).Insert(expansion.Start, expansion.Text);
        }

        return expanded?.ToString() ?? query;
    }

    private static (int Start, int End, string Text)? ExpansionAt(SqlTokens tokens, int at)
    {
        var parameter = tokens[at];
        if (tokens[at - 1].Is("in"))
        {
            return (parameter.Start, parameter.End, $"(:{parameter.Text})");
        }

        var first = tokens[at - 1].Is("%") ? at - 1 : at;
        var last = tokens[at + 1].Is("%") ? at + 1 : at;

        // The pattern may stand in a function such as lower, which then gets the escape clause after it.
        var isInCall = tokens[first - 1].Is("(") && tokens[first - 2].IsName && tokens[last + 1].Is(")");
        var start = isInCall ? first - 2 : first;
        var end = isInCall ? last + 1 : last;
        if (first == last || !tokens[start - 1].IsAny("like", "ilike"))
        {
            return null;
        }

        // The argument is text, not a pattern, unless the query has an escape character of its own.
        var hasEscape = tokens[end + 1].Is("escape");
        var value = hasEscape
            ? $":{parameter.Text}"
            : $"replace(replace(replace(:{parameter.Text}, '!', '!!'), '%', '!%'), '_', '!_')";
        var function = isInCall ? tokens[start].Text : "";
        var pattern = $"{function}({(first < at ? "'%' || " : "")}{value}{(last > at ? " || '%'" : "")})";
        return (tokens[start].Start, tokens[end].End, hasEscape ? pattern : $"{pattern} escape '!'");
    }
}
