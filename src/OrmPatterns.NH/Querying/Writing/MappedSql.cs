using System.Text;
using OrmPatterns.NH.Storage.SqlText;

namespace OrmPatterns.NH.Querying;

/// <summary>SQL that a person wrote in a mapping: formulas, where clauses, filters and inline views.</summary>
internal static class MappedSql
{
    // These marks enclose mapped SQL while a statement is put together.
    private const char Start = '\u0001';
    private const char End = '\u0002';

    public static string Mark(string sql) => Start + sql + End;

    /// <summary>Takes the marks out, and tells where they stood.</summary>
    public static (string Sql, List<Range> Written) Unmark(string marked)
    {
        var sql = new StringBuilder(marked.Length);
        var ranges = new List<Range>();
        var starts = new Stack<int>();
        foreach (var c in marked)
        {
            if (c == Start)
            {
                starts.Push(sql.Length);
            }
            else if (c == End)
            {
                ranges.Add(starts.Pop()..sql.Length);
            }
            else
            {
                sql.Append(c);
            }
        }

        return (sql.ToString(), ranges);
    }

    /// <summary>Replaces each <c>:Filter.parameter</c>.</summary>
    public static string WithParameters(string sql, Func<string, string> parameterSql)
    {
        if (!sql.Contains(':', StringComparison.Ordinal))
        {
            return sql;
        }

        var tokens = SqlLexer.Split(sql);
        var text = new StringBuilder();
        var copied = 0;
        for (var i = 0; i < tokens.Count; i++)
        {
            if (tokens[i].Kind != TokenKind.Parameter || !tokens[i + 1].Is("."))
            {
                continue;
            }

            var start = tokens[i].Start;
            while (tokens[i + 1].Is(".") && tokens[i + 2].IsName)
            {
                i += 2;
            }

            text.Append(sql, copied, start - copied).Append(parameterSql(sql[(start + 1)..tokens[i].End]));
            copied = tokens[i].End;
        }

        return text.Append(sql, copied, sql.Length - copied).ToString();
    }

    /// <summary>
    /// How tightly a condition from NHibernate binds. It is a list of conditions joined by AND, any of which may
    /// contain an OR.
    /// </summary>
    public static Precedence PrecedenceOfCondition(string sql) =>
        System.Text.RegularExpressions.Regex.IsMatch(sql, @"\b[Oo][Rr]\b") ? Precedence.Or : Precedence.And;
}
