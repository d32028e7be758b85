using NHibernate.Engine;

namespace OrmPatterns.NH.Querying;

/// <summary>An update, delete or insert that is ready to be sent.</summary>
/// <param name="Statements">One for each table.</param>
/// <param name="Entity">What it changes.</param>
internal sealed record ChangePlan(List<CommandTemplate> Statements, EntityModel Entity)
{
    /// <summary>For an entity of several tables, finds the rows before any of them changes.</summary>
    public (RowReader Reader, QueryValue Keys)? Matching { get; init; }

    public async ValueTask<int> RunAsync(QueryContext context, QueryArguments arguments, QueryOptions options)
    {
        int? count = null;
        if (Matching is { } matching)
        {
            var (reader, keys) = matching;
            var found = await reader
                .ReadAsync(context, arguments, QueryOptions.None, new HashSet<string>(), reader.Layout.Slots.Count)
                .ConfigureAwait(false);
            found = [.. found.Where(key => key[0] is not null).Distinct(KeyParts.Comparer)];
            arguments.Set(keys, found);
            if (found.Count == 0)
            {
                return 0;
            }

            count = found.Count;
        }

        foreach (var statement in Statements)
        {
            var changed = await SendAsync(context, statement, arguments, options).ConfigureAwait(false);
            count ??= changed;
        }

        return count!.Value;
    }

    private static async ValueTask<int> SendAsync(
        QueryContext context,
        CommandTemplate statement,
        QueryArguments arguments,
        QueryOptions options
    )
    {
        var parameters = new QueryParameters
        {
            OptionalObject = arguments,
            Comment = options.Comment,
            RowSelection = new RowSelection { Timeout = options.Timeout ?? RowSelection.NoValue },
        };
        var batcher = context.Session.Batcher;
        var command = new CompiledCommand(statement, parameters).Prepare(context.Session);
        try
        {
            return context.IsAsync
                ? await batcher.ExecuteNonQueryAsync(command, context.CancellationToken).ConfigureAwait(false)
                : batcher.ExecuteNonQuery(command);
        }
        finally
        {
            batcher.CloseCommand(command, reader: null);
        }
    }
}
