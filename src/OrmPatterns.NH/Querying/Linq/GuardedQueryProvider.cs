using System.Collections;
using System.Linq.Expressions;
using NHibernate;
using NHibernate.Engine;
using NHibernate.Linq;
using OrmPatterns.NH.Sessions.Connections;
using OrmPatterns.NH.Storage.Providers;

namespace OrmPatterns.NH.Querying;

/// <summary>The provider of all LINQ queries. It applies fetch plans and the rewrites, and lets one query at a time run on a unit of work.</summary>
internal sealed class GuardedQueryProvider : DefaultQueryProvider, INhQueryProvider
{
    private readonly NhQueryableOptions? _options;

    public GuardedQueryProvider(ISessionImplementor session)
        : this(session, collection: null) { }

    public GuardedQueryProvider(ISessionImplementor session, object? collection)
        : this(session, collection, options: null) { }

    private GuardedQueryProvider(ISessionImplementor session, object? collection, NhQueryableOptions? options)
        : base(session, collection, options)
    {
        Session = session;
        _options = options;
    }

    /// <summary>NHibernate holds the session weakly, which would turn the error for a late query into a riddle.</summary>
    public override ISessionImplementor Session { get; }

    public UsageGate.Turn Enter() =>
        !Session.IsOpen ? throw UnitOfWorkException.Ended()
        : Session.Connection is ManagedConnection { BelongsToUnit: true } connection ? connection.Lease.Gate.Enter()
        : default;

    public override object Execute(Expression expression) =>
        RunAsync(expression, query => new ValueTask<object>(base.Execute(query)), async: false, default).Now();

    public override IList<TResult> ExecuteList<TResult>(Expression expression) =>
        RunAsync(
                expression,
                query => new ValueTask<IList<TResult>>(base.ExecuteList<TResult>(query)),
                async: false,
                default
            )
            .Now();

    public override Task<object> ExecuteAsync(Expression expression, CancellationToken cancellationToken) =>
        RunAsync(
                expression,
                query => new ValueTask<object>(base.ExecuteAsync(query, cancellationToken)),
                async: true,
                cancellationToken
            )
            .AsTask();

    public override Task<IList<TResult>> ExecuteListAsync<TResult>(
        Expression expression,
        CancellationToken cancellationToken
    ) =>
        RunAsync(
                expression,
                query => new ValueTask<IList<TResult>>(base.ExecuteListAsync<TResult>(query, cancellationToken)),
                async: true,
                cancellationToken
            )
            .AsTask();

    int INhQueryProvider.ExecuteDml<T>(QueryMode queryMode, Expression expression)
    {
        using var turn = Enter();
        try
        {
            return ExecuteDml<T>(queryMode, Rewrite(expression));
        }
        catch (NotSupportedException failure) when (IsUnknownMethod(failure))
        {
            throw Untranslatable(failure);
        }
    }

    async Task<int> INhQueryProvider.ExecuteDmlAsync<T>(
        QueryMode queryMode,
        Expression expression,
        CancellationToken cancellationToken
    )
    {
        using var turn = Enter();
        try
        {
            return await ExecuteDmlAsync<T>(queryMode, Rewrite(expression), cancellationToken).ConfigureAwait(false);
        }
        catch (NotSupportedException failure) when (IsUnknownMethod(failure))
        {
            throw Untranslatable(failure);
        }
    }

    /// <summary>The query with this provider's options, for a session that may be another than its own.</summary>
    public IQuery Prepare(ISessionImplementor session, Expression expression) =>
        (session == Session ? this : new GuardedQueryProvider(session, Collection, _options)).GetPreparedQuery(
            expression,
            out _
        );

    protected override IQueryProvider CreateWithOptions(NhQueryableOptions options) =>
        new GuardedQueryProvider(Session, Collection, options);

    protected override NhLinqExpression PrepareQuery(Expression expression, out IQuery query)
    {
        // Only a future still has its plan here. Its collections are left to batch fetching.
        var (plain, plan) = FetchRequests.Extract(expression, Session.Factory, isPaged: false);
        var rewritten = Rewrite(plan is null ? plain : FetchRequests.Join(plain, plan));
        try
        {
            return base.PrepareQuery(rewritten, out query);
        }
        catch (NotSupportedException failure) when (IsUnknownMethod(failure))
        {
            throw Untranslatable(failure);
        }
    }

    // NHibernate's message is then the method's signature and nothing else.
    private static bool IsUnknownMethod(NotSupportedException failure) => failure.Message.EndsWith(')');

    private static NotSupportedException Untranslatable(NotSupportedException failure) =>
        new(
            $"{failure.Message} cannot run in SQL. Say it with what the database can compute, or apply it after ToListAsync.",
            failure
        );

    private Expression Rewrite(Expression expression) =>
        FeatureRewrites.Apply(new LinqRewriter(Session.Factory).Visit(expression), Session.Factory, Session);

    private async ValueTask<T> RunAsync<T>(
        Expression expression,
        Func<Expression, ValueTask<T>> run,
        bool async,
        CancellationToken cancellationToken
    )
    {
        using var turn = Enter();
        var (plain, plan) = FetchRequests.Extract(expression, Session.Factory, isPaged: false);
        var (query, zero) = Sums.OfQuery(plan is null ? plain : FetchRequests.Join(plain, plan));
        var result = await run(query).ConfigureAwait(false) ?? (T)zero!;
        if (plan is not null)
        {
            var results =
                QueryCalls.TryElementOf(plain.Type) is not null || typeof(T) != typeof(object)
                    ? ((IEnumerable)result!).Cast<object?>()
                    : [result];
            await plan.LoadAsync(new QueryContext(Session, async, cancellationToken), results, isJoined: true)
                .ConfigureAwait(false);
        }

        return result;
    }
}
