using System.Text;

namespace OrmPatterns.NH.Storage.SqlText;

/// <summary>
/// Hides from NHibernate the colons and question marks of a native query that start no parameter, as in a comment, the
/// cast <c>::int</c> or a JSON operator. NHibernate would take them for parameters. The command puts them back.
/// </summary>
internal static class ParameterMask
{
    // Unicode reserves these code points for a program's internal use.
    private const char Colon = '\uFDD0';
    private const char QuestionMark = '\uFDD1';

    public static string Apply(string sql)
    {
        var tokens = SqlLexer.Split(sql);
        var parameters = Enumerable
            .Range(0, tokens.Count)
            .Select(i => tokens[i])
            .Where(token => token.Kind == TokenKind.Parameter && (token.Start == 0 || sql[token.Start - 1] != ':'))
            .Where(token => !char.IsDigit(token.Text[0]))
            .ToList();
        var masked = new StringBuilder(sql.Length);
        for (var i = 0; i < sql.Length; i++)
        {
            if (sql[i] != ':' || parameters.Exists(parameter => parameter.Start == i))
            {
                masked.Append(sql[i]);
                continue;
            }

            // NHibernate ends the name of a parameter only at a space or an operator.
            if (parameters.Exists(parameter => parameter.End == i))
            {
                masked.Append(' ');
            }

            masked.Append(Colon);
        }

        return masked.Replace('?', QuestionMark).ToString();
    }

    public static string Remove(string sql) =>
        sql.AsSpan().ContainsAny(Colon, QuestionMark) ? sql.Replace(Colon, ':').Replace(QuestionMark, '?') : sql;
}
