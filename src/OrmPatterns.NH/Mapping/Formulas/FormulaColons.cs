using NHibernate.Hql;
using OrmPatterns.NH.Storage.Providers;
using OrmPatterns.NH.Storage.SqlText;

namespace OrmPatterns.NH.Mapping;

/// <summary>
/// Rewrites the colons of a formula. While a filter is on, NHibernate takes each colon after a separator for a
/// parameter, even in a cast or in quotes.
/// </summary>
internal static class FormulaColons
{
    /// <summary>The same SQL without such colons.</summary>
    public static string Hide(string sql, SqlSyntax syntax)
    {
        var tokens = SqlLexer.Split(sql);
        for (var i = 0; i < tokens.Count; i++)
        {
            var token = tokens[i];
            if (token.Is("::") && FollowsSeparator(sql, token.Start))
            {
                var start = tokens[OperandStart(tokens, i - 1)].Start;
                var end = tokens[TypeEnd(tokens, i + 1)].End;
                return Hide(
                    $"{sql[..start]}cast({sql[start..token.Start]} as {sql[token.End..end]}){sql[end..]}",
                    syntax
                );
            }

            if (token.Kind == TokenKind.String && sql[token.Start] == '\'' && HasLoneColon(sql, token))
            {
                var literal = syntax.WithoutColons(sql[token.Start..token.End]);
                return Hide($"{sql[..token.Start]}{literal}{sql[token.End..]}", syntax);
            }

            // A named argument has a second spelling.
            if (token.Is(":") && tokens[i + 1].Is("="))
            {
                return Hide($"{sql[..token.Start]}=>{sql[tokens[i + 1].End..]}", syntax);
            }
        }

        // What stands between the tokens is space and comments.
        for (var i = 0; i <= tokens.Count; i++)
        {
            var start = tokens[i - 1].End;
            var end = i < tokens.Count ? tokens[i].Start : sql.Length;
            if (sql.AsSpan(start..end).Contains(':'))
            {
                return Hide($"{sql[..start]} {sql[end..]}", syntax);
            }
        }

        return sql;
    }

    private static bool FollowsSeparator(string sql, int at) =>
        at > 0
        && (sql[at - 1] is '"' or '`' || ParserHelper.HqlSeparators.Contains(sql[at - 1], StringComparison.Ordinal));

    private static bool HasLoneColon(string sql, SqlToken text) =>
        Enumerable.Range(text.Start, text.End - text.Start).Any(at => sql[at] == ':' && FollowsSeparator(sql, at));

    private static int OperandStart(SqlTokens tokens, int last)
    {
        var at = last;
        if (tokens[at].Is("end"))
        {
            return Opening(tokens, at, "case", "end");
        }

        if (tokens[at].Is("]"))
        {
            return OperandStart(tokens, Opening(tokens, at, "[", "]") - 1);
        }

        if (tokens[at].Is(")"))
        {
            at = Opening(tokens, at, "(", ")");
            if (tokens[at - 1].IsAny("over", "filter"))
            {
                return OperandStart(tokens, at - 2);
            }

            // The name of a function touches its parenthesis, and a keyword does not.
            at -= tokens[at - 1].IsName && tokens[at - 1].End == tokens[at].Start ? 1 : 0;
        }

        return tokens[at - 1].IsAny(".", "::") ? OperandStart(tokens, at - 2) : at;
    }

    private static int Opening(SqlTokens tokens, int at, string open, string close)
    {
        for (var depth = 0; at > 0; at--)
        {
            depth += tokens[at].Is(close) ? 1 : 0;
            depth -= tokens[at].Is(open) ? 1 : 0;
            if (depth == 0)
            {
                break;
            }
        }

        return at;
    }

    private static int TypeEnd(SqlTokens tokens, int at)
    {
        while (true)
        {
            var next = tokens[at + 1];
            if (next.IsAny("precision", "varying", "with", "without", "time", "zone", "[", "]"))
            {
                at++;
            }
            else if (next.Is("."))
            {
                at += 2;
            }
            else if (next.Is("("))
            {
                do
                {
                    at++;
                } while (at < tokens.Count - 1 && !tokens[at].Is(")"));
            }
            else
            {
                return at;
            }
        }
    }
}
