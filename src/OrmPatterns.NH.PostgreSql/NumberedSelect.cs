using System.Runtime.CompilerServices;
using OrmPatterns.NH.Databases;
using OrmPatterns.NH.SqlText;

namespace OrmPatterns.NH.PostgreSql;

/// <summary>A select with its parameters numbered, as the server wants them. Npgsql would parse and rewrite the text for every call.</summary>
internal sealed class NumberedSelect
{
    // By the very string that a statement's plan keeps, so that an entry goes with its plan.
    private static readonly ConditionalWeakTable<string, NumberedSelect> Known = [];

    private readonly List<string> _names = [];
    private readonly string _sql;

    private NumberedSelect(string sql)
    {
        var (tokens, text, copied) = (SqlLexer.Split(sql), new System.Text.StringBuilder(), 0);
        for (var i = 0; i < tokens.Count; i++)
        {
            if (tokens[i] is { Kind: TokenKind.Parameter } parameter)
            {
                _names.AddRange(_names.Contains(parameter.Text) ? [] : [parameter.Text]);
                text.Append(sql, copied, parameter.Start - copied).Append('$').Append(_names.IndexOf(parameter.Text) + 1);
                copied = parameter.End;
            }
        }

        _sql = text.Append(sql, copied, sql.Length - copied).ToString();
    }

    /// <summary>The request as it is, unless it is a plain read whose arguments are exactly its parameters.</summary>
    public static Request Of(in Request request)
    {
        if (!request.OnlyReads || Known.GetValue(request.Sql, static sql => new NumberedSelect(sql)) is not { } select
            || select._names.Count != request.Arguments.Length)
        {
            return request;
        }

        var arguments = new Argument[request.Arguments.Length];
        foreach (var argument in request.Arguments)
        {
            if (select._names.IndexOf(argument.Name) is not (>= 0 and var place) || arguments[place].Name is not null)
            {
                return request;
            }

            arguments[place] = argument with { Name = "" };
        }

        return request with { Sql = select._sql, Arguments = arguments };
    }
}
