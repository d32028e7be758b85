using NHibernate;

namespace OrmPatterns.NH.Querying;

/// <summary>The one implementation of lists, single results and the three kinds of page, for every front end.</summary>
internal readonly struct QueryExecutor(QueryContext context, RowQuery query)
{
    public async ValueTask<List<T>> ListAsync<T>() =>
        (await ReadAsync<T>(new RowRange(0, query.Top)).ConfigureAwait(false)).Items;

    /// <summary>A list of at most one result.</summary>
    public async ValueTask<List<T>> SingleAsync<T>()
    {
        var batch = await ReadAsync<T>(new RowRange(0, Math.Min(query.Top ?? 2, 2)), keep: 1).ConfigureAwait(false);
        if (batch.RowCount > 1)
        {
            throw new SeveralResultsException(query.Name);
        }

        return batch.Items;
    }

    public async ValueTask<Page<T>> PageAsync<T>(PageRequest page)
    {
        var range = new RowRange(page.Offset, Limit(page, extra: 0), CountsAll: true);
        var (items, count, total) = await ReadAsync<T>(range).ConfigureAwait(false);

        // The total normally comes with the rows. If it has not, the last page can compute it, and any other needs a
        // count.
        var isLast = count < page.Size && (count > 0 || page.Index == 0) && query.Top is null;
        total ??= isLast ? page.Offset + count : await query.CountAsync(context).ConfigureAwait(false);
        return new Page<T>(items, Math.Min(total.Value, query.Top ?? long.MaxValue), page.Index, page.Size);
    }

    public async ValueTask<Slice<T>> SliceAsync<T>(PageRequest page)
    {
        var batch = await ReadAsync<T>(new RowRange(page.Offset, Limit(page, extra: 1)), keep: page.Size)
            .ConfigureAwait(false);
        return new Slice<T>(batch.Items, batch.RowCount > page.Size, page.Index, page.Size);
    }

    /// <summary>Each result of the query is an array of the item and the keys of the order.</summary>
    public async ValueTask<KeysetPage<T>> KeysetAsync<T>(int size, Ordering order)
    {
        var batch = await ReadAsync<object?[]>(new RowRange(0, size + 1), keep: size).ConfigureAwait(false);
        var cursor = batch.RowCount > size ? order.WriteCursor(batch.Items[^1].AsSpan(1)) : null;
        return new KeysetPage<T>(batch.Items.ConvertAll(row => (T)row[0]!), cursor);
    }

    private int Limit(PageRequest page, int extra) =>
        Math.Clamp((query.Top ?? int.MaxValue) - page.Offset, 0, page.Size + extra);

    private ValueTask<ResultBatch<T>> ReadAsync<T>(RowRange range, int keep = int.MaxValue) =>
        range.Limit == 0 ? new(new ResultBatch<T>([], 0)) : query.ReadAsync<T>(context, range, keep);

    private sealed class SeveralResultsException(string method) : NonUniqueResultException(2)
    {
        public override string Message =>
            $"{method} returns one result, but several match. Return a list, narrow the condition, or use First with an OrderBy.";
    }
}
