using System.Text;
using OrmPatterns.NH.Storage.SqlText;

namespace OrmPatterns.NH.PostgreSql;

/// <summary>A statement with <c>$1</c>, <c>$2</c> and so on in place of names, and those names in their order.</summary>
internal sealed record NumberedSql(string Sql, List<string> Names)
{
    public static NumberedSql Of(string sql, Func<string, bool> isParameter)
    {
        var tokens = SqlLexer.Split(sql);
        var names = new List<string>();
        var text = new StringBuilder();
        var copied = 0;
        for (var i = 0; i < tokens.Count; i++)
        {
            if (tokens[i] is { Kind: TokenKind.Parameter } parameter && isParameter(parameter.Text))
            {
                if (!names.Contains(parameter.Text))
                {
                    names.Add(parameter.Text);
                }

                text.Append(sql, copied, parameter.Start - copied)
                    .Append('$')
                    .Append(names.IndexOf(parameter.Text) + 1);
                copied = parameter.End;
            }
        }

        return new NumberedSql(text.Append(sql, copied, sql.Length - copied).ToString(), names);
    }
}
