using System.Collections;
using System.Linq.Expressions;
using NHibernate;
using NHibernate.Engine;
using NHibernate.Linq;
using OrmPatterns.NH.Sessions.Connections;
using OrmPatterns.NH.Storage.Providers;

namespace OrmPatterns.NH.Querying;

/// <summary>The provider of all LINQ queries. It runs what the compiler makes of them, one at a time on a unit of work.</summary>
internal sealed class LinqProvider : DefaultQueryProvider, INhQueryProvider, IQueryProviderWithOptions, IRootProvider
{
    public LinqProvider(ISessionImplementor session)
        : this(session, collection: null) { }

    public LinqProvider(ISessionImplementor session, object? collection)
        : base(session, collection) => Session = session;

    /// <summary>
    /// The session, held strongly. NHibernate holds it weakly, so a query that runs after its unit has ended could fail
    /// with a misleading error.
    /// </summary>
    public override ISessionImplementor Session { get; }

    public QueryOptions Options { get; private init; } = QueryOptions.None;

    public static LinqProvider Of(IQueryable source)
    {
        ArgumentNullException.ThrowIfNull(source);
        return source.Provider as LinqProvider
            ?? throw new ArgumentException(
                "This needs a query from a repository or session of OrmPatterns.NH. If you have set query.linq_provider_class, remove it.",
                nameof(source)
            );
    }

    /// <summary>
    /// Starts an operation: refreshes the filters, and takes the unit's gate until the turn is disposed.
    /// </summary>
    public UsageGate.Turn Enter()
    {
        if (!Session.IsOpen)
        {
            throw UnitOfWorkException.Ended();
        }

        if (Session.Connection is not ManagedConnection { BelongsToUnit: true } connection)
        {
            return default;
        }

        // The query may have been made before a filter's value changed.
        connection.Owner?.RefreshFilters();
        return connection.Lease.Gate.Enter();
    }

    public string EntityNameOf(IQueryable root) =>
        (string)root.GetType().GetProperty(nameof(NhQueryable<>.EntityName))!.GetValue(root)!;

    public (CompiledQuery Query, QueryArguments Arguments) Compile(Expression expression)
    {
        var (query, values) = ShapeCache.Of(Session.Factory).Get(expression);
        return (query, new QueryArguments(Session, values));
    }

    public override object Execute(Expression expression) =>
        ResultAsync(expression, isAsync: false, default).GetResultSynchronously()!;

    public override Task<object> ExecuteAsync(Expression expression, CancellationToken cancellationToken) =>
        ResultAsync(expression, isAsync: true, cancellationToken).AsTask()!;

    public override IList<TResult> ExecuteList<TResult>(Expression expression) =>
        ListAsync<TResult>(expression, isAsync: false, default).GetResultSynchronously();

    public override Task<IList<TResult>> ExecuteListAsync<TResult>(
        Expression expression,
        CancellationToken cancellationToken
    ) => ListAsync<TResult>(expression, isAsync: true, cancellationToken).AsTask();

    int INhQueryProvider.ExecuteDml<T>(QueryMode queryMode, Expression expression) =>
        ChangeAsync(queryMode, typeof(T), expression, isAsync: false, default).GetResultSynchronously();

    Task<int> INhQueryProvider.ExecuteDmlAsync<T>(
        QueryMode queryMode,
        Expression expression,
        CancellationToken cancellationToken
    ) => ChangeAsync(queryMode, typeof(T), expression, isAsync: true, cancellationToken).AsTask();

    IQueryProvider IQueryProviderWithOptions.WithOptions(Action<NhQueryableOptions> setOptions)
    {
        ArgumentNullException.ThrowIfNull(setOptions);
        var options = Options.Copy();
        setOptions(options);
        return new LinqProvider(Session, Collection) { Options = options };
    }

    /// <summary>NHibernate asks for this to make a future.</summary>
    protected override NhLinqExpression PrepareQuery(Expression expression, out IQuery query)
    {
        using var turn = Enter();
        var (compiled, arguments) = Compile(expression);
        query = new FutureQuery(compiled, arguments, Options);
        return FutureQuery.PlainExpression(Session);
    }

    private async ValueTask<IList<T>> ListAsync<T>(
        Expression expression,
        bool isAsync,
        CancellationToken cancellationToken
    )
    {
        using var turn = Enter();
        cancellationToken.ThrowIfCancellationRequested();
        var (query, arguments) = Compile(expression);
        var context = new QueryContext(Session, isAsync, cancellationToken);
        var batch = await query.RunAsync<T>(context, arguments, Options).ConfigureAwait(false);
        return batch.Items;
    }

    private async ValueTask<object?> ResultAsync(
        Expression expression,
        bool isAsync,
        CancellationToken cancellationToken
    )
    {
        using var turn = Enter();
        cancellationToken.ThrowIfCancellationRequested();
        var (query, arguments) = Compile(expression);
        var outcome = query.PlanFor(arguments).Outcome;
        var context = new QueryContext(Session, isAsync, cancellationToken);
        var batch = await query.RunAsync<object?>(context, arguments, Options).ConfigureAwait(false);
        var results = batch.Items;
        if (outcome is not null)
        {
            return outcome.From(results, arguments);
        }

        var typed = Array.CreateInstance(QueryCalls.ElementOf(expression), results.Count);
        ((ICollection)results).CopyTo(typed, 0);
        return typed.AsQueryable();
    }

    private async ValueTask<int> ChangeAsync(
        QueryMode mode,
        Type target,
        Expression expression,
        bool isAsync,
        CancellationToken cancellationToken
    )
    {
        using var turn = Enter();
        cancellationToken.ThrowIfCancellationRequested();
        var context = new QueryContext(Session, isAsync, cancellationToken);
        if (
            mode != QueryMode.Delete
            || ChangeFeatures.Of(Session.Factory).Deletes is not { } replacement
            || !replacement.AppliesTo(Session, target)
        )
        {
            return await CompiledChange.RunAsync(context, mode, target, expression, Options).ConfigureAwait(false);
        }

        if (
            EntityModel.Find(Session.Factory, target) is not { } entity
            || entity.TryPath(EntityModel.IdPath) is not { } id
        )
        {
            var entities = await ListAsync<object>(expression, isAsync, cancellationToken).ConfigureAwait(false);
            return await replacement.RunAsync(context, entities).ConfigureAwait(false);
        }

        var select = QueryCalls.Select(expression, row => QueryCalls.Row(id.Leaves.Select(leaf => leaf.On(row))));
        var keys = await ListAsync<object?[]>(select, isAsync, cancellationToken).ConfigureAwait(false);
        return await replacement.RunAsync(context, entity, [.. keys.Distinct(KeyParts.Comparer)]).ConfigureAwait(false);
    }
}
