using System.Linq.Expressions;
using OrmPatterns.NH.Querying;

namespace OrmPatterns.NH;

/// <summary>Reads entities as plain records. Only the columns that are named are read, and nothing is tracked.</summary>
public static class ViewExtensions
{
    /// <summary>Shapes each entity that the query has filtered and sorted. It takes one statement, and one more for each collection.</summary>
    /// <param name="source">A query of entities.</param>
    /// <param name="view">Makes the record of one entity.</param>
    public static ViewQuery<TView> AsView<T, TView>(this IQueryable<T> source, Expression<Func<T, TView>> view)
        where T : class
    {
        ArgumentNullException.ThrowIfNull(view);
        var selector = view.Update(QueryMarkers.AsView(QueryCalls.As(view.Body, typeof(TView))), view.Parameters);
        var views = StaticCalls.Call(
            typeof(Queryable),
            nameof(Queryable.Select),
            [typeof(T), typeof(TView)],
            source.Expression,
            selector
        );
        return new ViewQuery<TView>(LinqProvider.Of(source).CreateQuery<TView>(views));
    }

    /// <summary>Groups all entities of the query into nested lists, in one statement.</summary>
    /// <param name="source">A query of entities.</param>
    /// <param name="groups">Uses GroupBy, Select, OrderBy and aggregates. Filter the query itself.</param>
    /// <param name="cancellationToken">Ends the statement.</param>
    public static async Task<List<TView>> ToGroupsAsync<T, TView>(
        this IQueryable<T> source,
        Expression<Func<IEnumerable<T>, IEnumerable<TView>>> groups,
        CancellationToken cancellationToken = default
    )
        where T : class
    {
        ArgumentNullException.ThrowIfNull(groups);
        var entity = EntityModel.Of(LinqProvider.Of(source).Session.Factory, typeof(T));
        var grouping = new Grouping(entity, groups);
        var columns = source.Provider.CreateQuery<object?[]>(QueryCalls.Select(source.Expression, grouping.ColumnsOn));
        var rows = await new ViewQuery<object?[]>(columns).InStableOrderAsync(cancellationToken).ConfigureAwait(false);
        return [.. (IEnumerable<TView>)grouping.Apply(rows)];
    }
}

/// <summary>A query whose results are views. Sorts and pages are about its entities.</summary>
public sealed class ViewQuery<TView>
{
    private readonly UserQuery _query;

    internal ViewQuery(IQueryable views) => _query = new UserQuery(views);

    /// <summary>All results.</summary>
    public Task<List<TView>> ToListAsync(CancellationToken cancellationToken = default) =>
        RunAsync(_query.Rows(), executor => executor.ListAsync<TView>(), cancellationToken);

    /// <summary>The only result, or null. Several are an error.</summary>
    public async Task<TView?> SingleOrDefaultAsync(CancellationToken cancellationToken = default)
    {
        var results = await RunAsync(_query.Rows(), executor => executor.SingleAsync<TView>(), cancellationToken)
            .ConfigureAwait(false);
        return results.SingleOrDefault();
    }

    /// <summary>One page and the total.</summary>
    public Task<Page<TView>> ToPageAsync(PageRequest page, CancellationToken cancellationToken = default)
    {
        ArgumentNullException.ThrowIfNull(page);
        return RunAsync(_query.Pages(page.Sort), executor => executor.PageAsync<TView>(page), cancellationToken);
    }

    /// <summary>One page, and whether there is another.</summary>
    public Task<Slice<TView>> ToSliceAsync(PageRequest page, CancellationToken cancellationToken = default)
    {
        ArgumentNullException.ThrowIfNull(page);
        return RunAsync(_query.Pages(page.Sort), executor => executor.SliceAsync<TView>(page), cancellationToken);
    }

    /// <summary>The page after a cursor.</summary>
    public Task<KeysetPage<TView>> ToKeysetPageAsync(KeysetRequest page, CancellationToken cancellationToken = default)
    {
        ArgumentNullException.ThrowIfNull(page);
        var (rows, order) = _query.Keyset(page);
        return RunAsync(rows, executor => executor.KeysetAsync<TView>(page.Size, order), cancellationToken);
    }

    /// <summary>The results in flat memory. Each collection takes a statement for every 1,000.</summary>
    public IAsyncEnumerable<TView> StreamAsync(CancellationToken cancellationToken = default) =>
        RowStream<TView>.Of(() => (_query.Provider.Session, _query.Rows()), cancellationToken);

    internal Task<List<TView>> InStableOrderAsync(CancellationToken cancellationToken) =>
        RunAsync(_query.Pages(Sort.None), executor => executor.ListAsync<TView>(), cancellationToken);

    private async Task<T> RunAsync<T>(
        RowQuery rows,
        Func<QueryExecutor, ValueTask<T>> run,
        CancellationToken cancellationToken
    )
    {
        using var turn = _query.Provider.Enter();
        var context = new QueryContext(_query.Provider.Session, IsAsync: true, cancellationToken);
        return await run(new QueryExecutor(context, rows)).ConfigureAwait(false);
    }
}
