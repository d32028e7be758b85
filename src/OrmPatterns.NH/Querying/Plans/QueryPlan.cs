namespace OrmPatterns.NH.Querying;

/// <summary>The results of one run.</summary>
/// <param name="Items">Those that were asked to be kept.</param>
/// <param name="RowCount">How many rows were read, which may be more.</param>
/// <param name="Total">The number of all rows, if that was asked for and came with them.</param>
internal readonly record struct ResultBatch<T>(List<T> Items, int RowCount, long? Total = null);

/// <summary>A query that is ready to be sent. A call only binds its values.</summary>
internal sealed class QueryPlan(
    ResultStatement statement,
    ResultMaterializer materializer,
    ISet<string> tables,
    Func<QueryContext, QueryArguments, ValueTask>[] checks
)
{
    public ResultStatement Statement => statement;

    public ISet<string> Tables => tables;

    public int? TotalSlot { get; init; }

    /// <summary>Set where the query claims rows, whose entities the session may have loaded before they were locked.</summary>
    public EntityLock? Claim { get; init; }

    public ClientGrouping? Grouping { get; init; }

    /// <summary>Null for a query whose result is a sequence.</summary>
    public Outcome? Outcome { get; init; }

    public async ValueTask CheckAsync(QueryContext context, QueryArguments arguments)
    {
        foreach (var check in checks)
        {
            await check(context, arguments).ConfigureAwait(false);
        }
    }

    /// <summary>Sends the statements. The session must have been flushed.</summary>
    /// <param name="context">The call.</param>
    /// <param name="arguments">Its values.</param>
    /// <param name="options">They hold for follow-up statements too.</param>
    /// <param name="keep">How many rows become results. Any further only show that there are more.</param>
    public async ValueTask<ResultBatch<T>> ReadAsync<T>(
        QueryContext context,
        QueryArguments arguments,
        QueryOptions options,
        int keep = int.MaxValue
    )
    {
        if (statement.Reader.CanReadDirectly(context.Session, options) && materializer.FromCursor is { } materialize)
        {
            long? total = null;
            Func<RowCursor, T> read = TotalSlot is not int slot
                ? row => (T)materialize(row)!
                : row =>
                {
                    total ??= (long)row.Columns[slot].Resolve(row)!;
                    return (T)materialize(row)!;
                };
            var items = await statement.Reader.ReadDirectlyAsync(context, arguments, read).ConfigureAwait(false);
            var count = items.Count;
            if (count > keep)
            {
                items.RemoveRange(keep, count - keep);
            }

            return new ResultBatch<T>(Grouping?.Merge(items) ?? items, count, total);
        }

        var rows = await statement
            .Reader.ReadAsync(context, arguments, options, tables, statement.Width)
            .ConfigureAwait(false);
        return await FinishAsync<T>(context, arguments, options, rows, keep).ConfigureAwait(false);
    }

    /// <summary>
    /// Does all that follows the first statement: loads fetch plans and lists, and makes the results.
    /// </summary>
    public async ValueTask<ResultBatch<T>> FinishAsync<T>(
        QueryContext context,
        QueryArguments arguments,
        QueryOptions options,
        List<object?[]> rows,
        int keep = int.MaxValue
    )
    {
        // A joined collection repeats its owner, which is then the whole result.
        if (statement.Reader.Layout.Collections.Count > 0)
        {
            rows = [.. rows.DistinctBy(row => row[0], ReferenceEqualityComparer.Instance)];
        }

        var count = rows.Count;
        var total = TotalSlot is int slot && count > 0 ? (long?)rows[0][slot] : null;
        if (count > keep)
        {
            rows = rows[..keep];
        }

        await FollowUpAsync(statement, context, arguments, options, rows).ConfigureAwait(false);
        var materialize = count == 0 ? null : materializer.FromSlots;
        var items = rows.ConvertAll(row => (T)materialize!(row, arguments)!);
        return new ResultBatch<T>(Grouping?.Merge(items) ?? items, count, total);
    }

    /// <summary>Loads the fetch plans and the nested lists of these rows, level by level.</summary>
    private async ValueTask FollowUpAsync(
        ResultStatement owner,
        QueryContext context,
        QueryArguments arguments,
        QueryOptions options,
        List<object?[]> rows
    )
    {
        if (rows.Count == 0)
        {
            return;
        }

        foreach (var (slot, plan) in owner.Fetches)
        {
            await new FetchLoader(context, options)
                .LoadAsync(plan, rows.Select(row => row[slot]), isJoined: true)
                .ConfigureAwait(false);
        }

        foreach (var (index, list) in owner.Lists.Index())
        {
            arguments.Set(list.OwnerKeys, rows.ConvertAll(row => ResultStatement.KeyOf(row, list.OwnerSlots)));
            var elements = await list
                .Statement.Reader.ReadAsync(context, arguments, options, tables, list.Statement.Width)
                .ConfigureAwait(false);
            await FollowUpAsync(list.Statement, context, arguments, options, elements).ConfigureAwait(false);
            owner.Distribute(index, rows, elements);
        }
    }
}
