using System.Runtime.CompilerServices;
using OrmPatterns.NH.Storage.Providers;

namespace OrmPatterns.NH.PostgreSql;

/// <summary>A select with its parameters numbered, as the server wants them. Npgsql would parse and rewrite the text for every call.</summary>
internal static class NumberedSelect
{
    // The key is the string instance that a statement's plan holds, so an entry is collected together with its plan.
    private static readonly ConditionalWeakTable<string, NumberedSql> Cache = [];

    /// <summary>Numbers the parameters of a plain read whose arguments are exactly its parameters. Any other request stays as it is.</summary>
    public static Request Of(in Request request)
    {
        // Npgsql splits a text into its statements only where the parameters have names.
        if (!request.OnlyReads || request.Sql.Contains(';', StringComparison.Ordinal))
        {
            return request;
        }

        var select = Cache.GetValue(request.Sql, static sql => NumberedSql.Of(sql, _ => true));
        if (select.Names.Count != request.Arguments.Length)
        {
            return request;
        }

        var arguments = new Argument[request.Arguments.Length];
        foreach (var argument in request.Arguments)
        {
            var place = select.Names.IndexOf(argument.Name);
            if (place < 0 || arguments[place].Name is not null)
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
