using System.ComponentModel;
using NHibernate;
using NHibernate.Engine;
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
            .RunInUnitAsync(
                (method, context) =>
                {
                    var (rows, order) = ((DerivedQuery)method).Keyset(context.Session, _values, page.Cursor);
                    return new QueryExecutor(context, rows).KeysetAsync<T>(
                        Math.Min(page.Size, _method.MaxResults ?? int.MaxValue),
                        order
                    );
                }
            );

    /// <summary>The results in flat memory.</summary>
    public IAsyncEnumerable<T> Stream<T>() => RowStream<T>.Of(StartStream, _cancellationToken);

    /// <summary>The number of matches.</summary>
    public async ValueTask<long> Count()
    {
        var counts = await RunAsync(ResultKind.Count, executor => executor.ListAsync<long>()).ConfigureAwait(false);
        return counts.Sum();
    }

    /// <summary>Whether anything matches.</summary>
    public async ValueTask<bool> Exists() =>
        await RunAsync(ResultKind.Existence, executor => executor.ListAsync<bool>()).ConfigureAwait(false) is [true];

    /// <summary>Loads the matches and deletes them one by one, with their cascades and listeners.</summary>
    public ValueTask<List<T>> Delete<T>() =>
        RunInUnitAsync((method, context) => DeleteMatchesAsync(method, context, executor => executor.ListAsync<T>()));

    /// <summary>Deletes the only match and returns it, or null. If several match, it deletes none.</summary>
    public async ValueTask<T?> DeleteOneOrNull<T>()
    {
        var deleted = await RunInUnitAsync(
                (method, context) => DeleteMatchesAsync(method, context, executor => executor.SingleAsync<T>())
            )
            .ConfigureAwait(false);
        return deleted.FirstOrDefault();
    }

    /// <summary>Deletes the only match and returns it.</summary>
    public async ValueTask<T> DeleteOne<T>() =>
        await DeleteOneOrNull<T>().ConfigureAwait(false) ?? throw new NoResultException(_method.Name);

    /// <summary>Runs a query that modifies, and returns the number of rows.</summary>
    public ValueTask<int> Execute() => RunInUnitAsync<int>(ExecuteUpdateAsync);

    private UnitOfWork Unit =>
        _method.LockMode is null ? _unit.Current : _unit.ForWriting($"{_method.Name} was to lock rows");

    private static T Required<T>(T page) => page ?? throw new ArgumentNullException(nameof(page));

    private (ISessionImplementor Session, RowQuery Query) StartStream()
    {
        var session = Unit.Session.GetSessionImplementation();
        var method = _method.BoundTo(Unit.Source.Factory);
        return (session, method.Rows(Unit.Session.GetSessionImplementation(), _values, ResultKind.Results));
    }

    private async ValueTask<List<T>> DeleteMatchesAsync<T>(
        BoundMethod method,
        QueryContext context,
        Func<QueryExecutor, ValueTask<List<T>>> find
    )
    {
        var session = _unit.ForWriting($"{_method.Name} was to delete").Session;
        var query = method.Rows(context.Session, _values, ResultKind.Results);
        var found = await find(new QueryExecutor(context, query)).ConfigureAwait(false);
        foreach (var entity in found)
        {
            await context
                .DoAsync(() => session.Delete(entity), token => session.DeleteAsync(entity, token))
                .ConfigureAwait(false);
        }

        return found;
    }

    private async ValueTask<int> ExecuteUpdateAsync(BoundMethod method, QueryContext context)
    {
        var session = _unit.ForWriting($"{_method.Name} was to write").Session.GetSessionImplementation();
        var declared = (DeclaredQuery)method;
        var statement = declared.Rows(session, _values, ResultKind.Results).Create(session);
        await context.FlushAsync().ConfigureAwait(false);
        var count = context.IsAsync
            ? await statement.ExecuteUpdateAsync(context.CancellationToken).ConfigureAwait(false)
            : statement.ExecuteUpdate();

        // After HQL, HqlTranslatorFactory has already reloaded the stale entities.
        if (statement is ISQLQuery)
        {
            await new StaleObjects(context, declared.Tables).ReloadAsync().ConfigureAwait(false);
        }

        return count;
    }

    /// <summary>A list of at most one result. For a query that modifies, that result is the number of rows.</summary>
    private async ValueTask<List<object?>> SingleAsync()
    {
        // Only the mapping can tell whether a named query modifies.
        var modifies =
            _method.Declaration is not null
            && _method.BoundTo(_unit.Current.Source.Factory) is DeclaredQuery { Modifies: true };
        if (modifies)
        {
            var count = await Execute().ConfigureAwait(false);
            return [ResultRow.Convert(_method, count, _method.Result!, "the number of rows")];
        }

        return await RunAsync(ResultKind.Results, executor => executor.SingleAsync<object?>()).ConfigureAwait(false);
    }

    private ValueTask<T> RunAsync<T>(ResultKind wanted, Func<QueryExecutor, ValueTask<T>> run) =>
        RunInUnitAsync((method, context) => ReadAsync(method, context, wanted, run));

    private async ValueTask<T> ReadAsync<T>(
        BoundMethod method,
        QueryContext context,
        ResultKind wanted,
        Func<QueryExecutor, ValueTask<T>> run
    )
    {
        // NHibernate cannot tell which tables SQL reads, so it would not flush for it.
        if (_method.Declaration is not null)
        {
            await context.FlushAsync().ConfigureAwait(false);
        }

        var query = method.Rows(context.Session, _values, wanted);
        var result = await run(new QueryExecutor(context, query)).ConfigureAwait(false);
        if (method is DeclaredQuery { ReturnsChanges: true } changing)
        {
            await new StaleObjects(context, changing.Tables).ReloadAsync().ConfigureAwait(false);
        }

        return result;
    }

    /// <summary>Binds the method to the unit's database, and runs the work as one operation of the unit.</summary>
    private ValueTask<T> RunInUnitAsync<T>(Func<BoundMethod, QueryContext, ValueTask<T>> run)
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
