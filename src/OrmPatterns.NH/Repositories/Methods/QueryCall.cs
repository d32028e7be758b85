using System.ComponentModel;
using NHibernate;
using OrmPatterns.NH.Querying;
using OrmPatterns.NH.Repositories;
using OrmPatterns.NH.Sessions.UnitsOfWork;

namespace OrmPatterns.NH.Generated;

/// <summary>One call of a repository method. It is public for generated code only.</summary>
[EditorBrowsable(EditorBrowsableState.Never)]
public sealed class QueryCall
{
    private readonly UnitOfWorkHandle _unit;
    private readonly QueryMethod _method;
    private readonly bool _isAsync;
    private readonly CancellationToken _cancellationToken;
    private CallValues _values;

    internal QueryCall(
        UnitOfWorkHandle unit,
        QueryMethod method,
        object?[] arguments,
        bool isAsync,
        CancellationToken cancellationToken
    )
    {
        _unit = unit;
        _method = method;
        _values = new CallValues(arguments, Sort.None, []);
        _isAsync = isAsync;
        _cancellationToken = cancellationToken;
    }

    /// <summary>Adds sort keys.</summary>
    public QueryCall With(Sort? sort)
    {
        _values = _values with { Sort = _values.Sort.Then(sort ?? Sort.None) };
        return this;
    }

    /// <summary>Adds a fetch plan.</summary>
    public QueryCall With<T>(FetchPlan<T>? plan)
        where T : class
    {
        _values = _values with { FetchPaths = plan?.Paths ?? [] };
        return this;
    }

    /// <summary>All results.</summary>
    public ValueTask<List<T>> List<T>() => RunAsync(ResultKind.Results, executor => executor.ListAsync<T>());

    /// <summary>The only result, or null.</summary>
    public async ValueTask<T?> OneOrNull<T>() =>
        await SingleAsync().ConfigureAwait(false) is [var only] ? (T?)only : default;

    /// <summary>The only result.</summary>
    public async ValueTask<T> One<T>()
    {
        if (await SingleAsync().ConfigureAwait(false) is not [{ } only])
        {
            throw new NoResultException(_method.Name);
        }

        return (T)only;
    }

    /// <summary>A page and the total.</summary>
    public ValueTask<Page<T>> Page<T>(PageRequest page) =>
        With(Required(page).Sort).RunAsync(ResultKind.Pages, executor => executor.PageAsync<T>(page));

    /// <summary>A page without the total.</summary>
    public ValueTask<Slice<T>> Slice<T>(PageRequest page) =>
        With(Required(page).Sort).RunAsync(ResultKind.Pages, executor => executor.SliceAsync<T>(page));

    /// <summary>The page after a cursor.</summary>
    public ValueTask<KeysetPage<T>> Keyset<T>(KeysetRequest page) =>
        With(Required(page).Sort)
            .RunAsync(
                (method, context) =>
                {
                    var (rows, order) = ((DerivedQuery)method).Keyset(context.Session, _values, page.Cursor);
                    return new QueryExecutor(context, rows).KeysetAsync<T>(page.Size, order);
                }
            );

    /// <summary>The results in flat memory.</summary>
    public IAsyncEnumerable<T> Stream<T>() =>
        RowStream<T>.Of(
            () =>
                (
                    Unit.Session.GetSessionImplementation(),
                    _method
                        .BoundTo(Unit.Source.Factory)
                        .Rows(Unit.Session.GetSessionImplementation(), _values, ResultKind.Results)
                ),
            _cancellationToken
        );

    /// <summary>The number of matches.</summary>
    public async ValueTask<long> Count() =>
        (await RunAsync(ResultKind.Count, executor => executor.ListAsync<long>()).ConfigureAwait(false)).Sum();

    /// <summary>Whether anything matches.</summary>
    public async ValueTask<bool> Exists() =>
        await RunAsync(ResultKind.Existence, executor => executor.ListAsync<bool>()).ConfigureAwait(false) is [true];

    /// <summary>Loads the matches and deletes them one by one, with their cascades and listeners.</summary>
    public ValueTask<List<T>> Delete<T>() =>
        RunAsync(
            async (method, context) =>
            {
                var session = _unit.ForWriting($"{_method.Name} was to delete").Session;
                var found = await new QueryExecutor(context, method.Rows(context.Session, _values, ResultKind.Results))
                    .ListAsync<T>()
                    .ConfigureAwait(false);
                foreach (var entity in found)
                {
                    await context
                        .DoAsync(() => session.Delete(entity), token => session.DeleteAsync(entity, token))
                        .ConfigureAwait(false);
                }

                return found;
            }
        );

    /// <summary>Runs a query that modifies, and returns the number of rows.</summary>
    public ValueTask<int> Execute() =>
        RunAsync(
            async (method, context) =>
            {
                var session = _unit.ForWriting($"{_method.Name} was to write").Session.GetSessionImplementation();
                var statement = ((DeclaredQuery)method).Rows(session, _values, ResultKind.Results).Create(session);
                var count = 0;
                await context.FlushAsync().ConfigureAwait(false);
                await context
                    .DoAsync(
                        () => count = statement.ExecuteUpdate(),
                        async token => count = await statement.ExecuteUpdateAsync(token).ConfigureAwait(false)
                    )
                    .ConfigureAwait(false);

                // HQL has seen to that itself.
                if (statement is ISQLQuery)
                {
                    await new StaleObjects(context, ((DeclaredQuery)method).Tables).ReloadAsync().ConfigureAwait(false);
                }

                return count;
            }
        );

    private UnitOfWork Unit =>
        _method.LockMode is null ? _unit.Current : _unit.ForWriting($"{_method.Name} was to lock rows");

    private static T Required<T>(T page) => page ?? throw new ArgumentNullException(nameof(page));

    // Only the mapping can tell whether a named query modifies.
    private async ValueTask<List<object?>> SingleAsync() =>
        _method.Declaration is not null
        && _method.BoundTo(_unit.Current.Source.Factory) is DeclaredQuery { Modifies: true }
            ? [ResultRow.Convert(_method, await Execute().ConfigureAwait(false), _method.Result!, "the number of rows")]
            : await RunAsync(ResultKind.Results, executor => executor.SingleAsync<object?>()).ConfigureAwait(false);

    private ValueTask<T> RunAsync<T>(ResultKind wanted, Func<QueryExecutor, ValueTask<T>> run) =>
        RunAsync(
            async (method, context) =>
            {
                // NHibernate cannot tell which tables SQL reads, so it would not flush for it.
                if (_method.Declaration is not null)
                {
                    await context.FlushAsync().ConfigureAwait(false);
                }

                var result = await run(new QueryExecutor(context, method.Rows(context.Session, _values, wanted)))
                    .ConfigureAwait(false);
                if (method is DeclaredQuery { ReturnsChanges: true } changing)
                {
                    await new StaleObjects(context, changing.Tables).ReloadAsync().ConfigureAwait(false);
                }

                return result;
            }
        );

    private ValueTask<T> RunAsync<T>(Func<BoundMethod, QueryContext, ValueTask<T>> run)
    {
        var unit = Unit;
        return unit.RunAsync(() =>
            run(
                _method.BoundTo(unit.Source.Factory),
                new QueryContext(unit.Session.GetSessionImplementation(), _isAsync, _cancellationToken)
            )
        );
    }
}
