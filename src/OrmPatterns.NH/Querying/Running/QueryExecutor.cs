using System.Collections;
using NHibernate;
using OrmPatterns.NH.Sessions.Connections;
using OrmPatterns.NH.Storage.SqlText;

namespace OrmPatterns.NH.Querying;

/// <summary>The one implementation of lists, single results and the three kinds of page, for every front end.</summary>
internal readonly struct QueryExecutor(QueryContext context, RowQuery query)
{
    public async ValueTask<List<T>> ListAsync<T>() => (await WindowAsync<T>(0, query.Top).ConfigureAwait(false)).Items;

    public async ValueTask<bool> AnyAsync() =>
        (await WindowAsync<object>(0, 1, keep: 0).ConfigureAwait(false)).Rows.Count > 0;

    /// <summary>A list of at most one result.</summary>
    public async ValueTask<List<T>> SingleAsync<T>()
    {
        var (items, rows, _) = await WindowAsync<T>(0, Math.Min(query.Top ?? 2, 2), keep: 1).ConfigureAwait(false);
        return rows.Count <= 1 ? items : throw new SeveralResultsException(query.Name);
    }

    public async ValueTask<Page<T>> PageAsync<T>(PageRequest page)
    {
        var (items, rows, total) = await WindowAsync<T>(page.Offset, Limit(page, extra: 0), countsAll: true)
            .ConfigureAwait(false);

        // A window count comes with the rows, so a page without any has none.
        var isLast = rows.Count < page.Size && (rows.Count > 0 || page.Index == 0) && query.Top is null;
        total ??= isLast ? page.Offset + rows.Count : await CountAsync().ConfigureAwait(false);
        return new Page<T>(items, Math.Min(total.Value, query.Top ?? long.MaxValue), page.Index, page.Size);
    }

    public async ValueTask<Slice<T>> SliceAsync<T>(PageRequest page)
    {
        var (items, rows, _) = await WindowAsync<T>(page.Offset, Limit(page, extra: 1), keep: page.Size)
            .ConfigureAwait(false);
        return new Slice<T>(items, rows.Count > page.Size, page.Index, page.Size);
    }

    /// <summary>Each row of the query is an array that ends with the keys of the order.</summary>
    public async ValueTask<KeysetPage<T>> KeysetAsync<T>(int size, Ordering order)
    {
        var (items, rows, _) = await WindowAsync<T>(0, size + 1, keep: size).ConfigureAwait(false);
        return new KeysetPage<T>(
            items,
            rows.Count > size ? order.WriteCursor(((object?[])rows[size - 1]!).AsSpan(^order.Keys.Count)) : null
        );
    }

    private int Limit(PageRequest page, int extra) =>
        Math.Clamp((query.Top ?? int.MaxValue) - page.Offset, 0, page.Size + extra);

    private async ValueTask<(List<T> Items, IList Rows, long? Total)> WindowAsync<T>(
        int offset,
        int? limit,
        int keep = int.MaxValue,
        bool countsAll = false
    )
    {
        if (limit == 0)
        {
            return ([], Array.Empty<object>(), null);
        }

        var window = new Window(offset, limit, countsAll);
        if (
            query is not { Kept: var (kept, arguments), Lock: null }
            || kept.Direct(context.Session, arguments, window) is not { } direct
        )
        {
            return await LoadAsync<T>(offset, limit, keep, countsAll).ConfigureAwait(false);
        }

        var record = query.Record?.Width == direct.Width ? query.Record?.Read : null;
        var (rows, total) = await direct
            .RunAsync(context, arguments, window, flushes: true, record)
            .ConfigureAwait(false);
        var items = await new RowSource(context, query)
            .ResultsAsync<T>(rows, Math.Min(rows.Count, keep), loadedBefore: null, areConverted: record is not null)
            .ConfigureAwait(false);
        return (items, rows, total);
    }

    /// <summary>Through NHibernate's loader.</summary>
    private async ValueTask<(List<T> Items, IList Rows, long? Total)> LoadAsync<T>(
        int offset,
        int? limit,
        int keep,
        bool countsAll
    )
    {
        var (call, source) = (context, new RowSource(context, query));
        TotalReader? counted = null;
        QueryDetour? open = null;

        // PostgreSQL allows no window beside a lock.
        var wantsWindow = countsAll && query.Lock is null;
        if (wantsWindow || source.NeedsDetour)
        {
            await context.FlushAsync().ConfigureAwait(false);
            open = async command =>
            {
                var sql = source.Finish(command.CommandText);
                var withTotal = wantsWindow ? new SelectText(sql).WithTotal() : null;
                var rows = await call.QueryAsync(command, withTotal ?? sql).ConfigureAwait(false);
                return withTotal is null ? rows : counted = new TotalReader(rows);
            };
        }

        var statement = query.Create(context.Session);
        statement = limit is int most && query.TakesLimit ? statement.SetMaxResults(most) : statement;
        var loadedBefore = source.LoadedEntities();
        var found = await source
            .RowsAsync(offset > 0 ? statement.SetFirstResult(offset) : statement, open)
            .ConfigureAwait(false);
        return (
            await source.ResultsAsync<T>(found, Math.Min(found.Count, keep), loadedBefore).ConfigureAwait(false),
            found,
            counted?.Total
        );
    }

    private async ValueTask<long> CountAsync()
    {
        var (call, total) = (context, 0L);
        await context.FlushAsync().ConfigureAwait(false);
        await context
            .ListAsync(query.Create(context.Session), async command =>
            {
                using var rows = await call.QueryAsync(command, SelectText.Count(command.CommandText))
                    .ConfigureAwait(false);
                total = await call.ReadAsync(rows).ConfigureAwait(false) ? rows.GetInt64(0) : 0;
                return RowSource.NoRows();
            })
            .ConfigureAwait(false);
        return total;
    }

    private sealed class SeveralResultsException(string method) : NonUniqueResultException(2)
    {
        public override string Message =>
            $"{method} returns one result, but several match. Return a list, narrow the condition, or use First with an OrderBy.";
    }
}
