using System.Linq.Expressions;
using NHibernate.Engine;
using OrmPatterns.NH.Querying;

namespace OrmPatterns.NH;

/// <summary>Searches, fetch plans, pages and streams for the LINQ queries of repositories and sessions.</summary>
public static class QueryExtensions
{
    /// <summary>Keeps the entities that match the search.</summary>
    public static IQueryable<T> Matching<T>(this IQueryable<T> source, Search<T> search)
        where T : class
    {
        ArgumentNullException.ThrowIfNull(search);
        var entity = EntityModel.Of(LinqProvider.Of(source).Session.Factory, typeof(T));
        return source.Provider.CreateQuery<T>(search.Restrict(source.Expression, entity));
    }

    /// <summary>Loads the plan with the results. Unlike a join, it never cuts a page short.</summary>
    public static IQueryable<T> With<T>(this IQueryable<T> source, FetchPlan<T> plan)
        where T : class
    {
        ArgumentNullException.ThrowIfNull(plan);
        var marker = QueryMarkers.Operator(
            nameof(QueryMarkers.With),
            source.Expression,
            Expression.Constant(plan.ToString())
        );
        return LinqProvider.Of(source).CreateQuery<T>(marker);
    }

    /// <summary>Loads these paths with the results, as <see cref="FetchPlan.Of"/> describes them.</summary>
    public static IQueryable<T> With<T>(this IQueryable<T> source, params Expression<Func<T, object?>>[] paths)
        where T : class => source.With(FetchPlan.Of(paths));

    /// <summary>
    /// Locks the rows until the unit of work ends, and leaves out those that another has locked. So concurrent workers never get the
    /// same row. A limit counts the rows that are taken.
    /// </summary>
    public static IQueryable<T> SkipLocked<T>(this IQueryable<T> source) =>
        LinqProvider
            .Of(source)
            .CreateQuery<T>(QueryMarkers.Operator(nameof(QueryMarkers.SkipLocked), source.Expression));

    /// <summary>One page and the total, in one statement.</summary>
    public static Task<Page<T>> ToPageAsync<T>(
        this IQueryable<T> source,
        PageRequest page,
        CancellationToken cancellationToken = default
    ) =>
        RunAsync(
            source,
            page,
            (query, context) => new QueryExecutor(context, query.Pages(page.Sort)).PageAsync<T>(page),
            cancellationToken
        );

    /// <summary>One page, and whether there is another.</summary>
    public static Task<Slice<T>> ToSliceAsync<T>(
        this IQueryable<T> source,
        PageRequest page,
        CancellationToken cancellationToken = default
    ) =>
        RunAsync(
            source,
            page,
            (query, context) => new QueryExecutor(context, query.Pages(page.Sort)).SliceAsync<T>(page),
            cancellationToken
        );

    /// <summary>The page after a cursor.</summary>
    /// <exception cref="InvalidSearchException">The cursor is damaged, or belongs to another order.</exception>
    public static Task<KeysetPage<T>> ToKeysetPageAsync<T>(
        this IQueryable<T> source,
        KeysetRequest page,
        CancellationToken cancellationToken = default
    ) =>
        RunAsync(
            source,
            page,
            (query, context) =>
            {
                var (rows, order) = query.Keyset(page);
                return new QueryExecutor(context, rows).KeysetAsync<T>(page.Size, order);
            },
            cancellationToken
        );

    /// <summary>The results in flat memory. An entity is tracked only until the stream has moved on by up to 1,000 rows.</summary>
    public static IAsyncEnumerable<T> StreamAsync<T>(
        this IQueryable<T> source,
        CancellationToken cancellationToken = default
    )
    {
        var query = new UserQuery(source);
        return RowStream<T>.Of(() => (OpenSessionOf(query), query.Rows()), cancellationToken);
    }

    /// <summary>
    /// The SQL of the query, with names in place of its values. Nothing is sent. The statements of lists in its results follow
    /// that of the query, each after a semicolon.
    /// </summary>
    /// <exception cref="QueryTranslationException">A part of the query cannot run in SQL.</exception>
    public static string ToQueryString(this IQueryable source)
    {
        var (query, arguments) = LinqProvider.Of(source).Compile(source.Expression);
        return string.Join(";\n", query.PlanFor(arguments).Statement.Sql);
    }

    private static ISessionImplementor OpenSessionOf(UserQuery query)
    {
        var session = query.Provider.Session;
        if (!session.IsOpen)
        {
            throw UnitOfWorkException.Ended();
        }

        return session;
    }

    private static async Task<TResult> RunAsync<TResult>(
        IQueryable source,
        object page,
        Func<UserQuery, QueryContext, ValueTask<TResult>> run,
        CancellationToken cancellationToken
    )
    {
        ArgumentNullException.ThrowIfNull(page);
        var query = new UserQuery(source);
        using var turn = query.Provider.Enter();
        return await run(query, new QueryContext(query.Provider.Session, IsAsync: true, cancellationToken))
            .ConfigureAwait(false);
    }
}
