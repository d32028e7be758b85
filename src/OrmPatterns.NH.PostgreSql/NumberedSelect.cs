using System.Runtime.CompilerServices;
using OrmPatterns.NH.Storage.Providers;

namespace OrmPatterns.NH.PostgreSql;

/// <summary>A select with its parameters numbered, as the server wants them. Npgsql would parse and rewrite the text for every call.</summary>
internal static class NumberedSelect
{
    // By the very string that a statement's plan keeps, so that an entry goes with its plan.
    private static readonly ConditionalWeakTable<string, NumberedSql> Known = [];

    /// <summary>The request as it is, unless it is a plain read whose arguments are exactly its parameters.</summary>
    public static Request Of(in Request request)
    {
        if (
            !request.OnlyReads
            || Known.GetValue(request.Sql, static sql => NumberedSql.Of(sql, _ => true)) is not { } select
            || select.Names.Count != request.Arguments.Length
        )
        {
            return request;
        }

        var arguments = new Argument[request.Arguments.Length];
        foreach (var argument in request.Arguments)
        {
            if (select.Names.IndexOf(argument.Name) is not (>= 0 and var place) || arguments[place].Name is not null)
            {
                return request;
            }

            arguments[place] = argument with { Name = "" };
        }

        return request with
        {
            Sql = select.Sql,
            Arguments = arguments,
        };
    }
}
