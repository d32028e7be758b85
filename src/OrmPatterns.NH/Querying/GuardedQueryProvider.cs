using System.Linq.Expressions;
using NHibernate.Engine;
using NHibernate.Linq;
using OrmPatterns.NH.Connections;

namespace OrmPatterns.NH.Querying;

/// <summary>The provider of all LINQ queries. It lets one run at a time on a unit of work, and none after its end.</summary>
internal sealed class GuardedQueryProvider : DefaultQueryProvider
{
    // NHibernate holds the session weakly, which would turn the error for a late query into a riddle.
    private readonly ISessionImplementor _session;

    public GuardedQueryProvider(ISessionImplementor session)
        : this(session, collection: null)
    {
    }

    public GuardedQueryProvider(ISessionImplementor session, object? collection)
        : this(session, collection, options: null)
    {
    }

    private GuardedQueryProvider(ISessionImplementor session, object? collection, NhQueryableOptions? options)
        : base(session, collection, options)
    {
        _session = session;
    }

    public override object Execute(Expression expression)
    {
        using var turn = Enter();
        return base.Execute(expression);
    }

    public override IList<TResult> ExecuteList<TResult>(Expression expression)
    {
        using var turn = Enter();
        return base.ExecuteList<TResult>(expression);
    }

    public override async Task<object> ExecuteAsync(Expression expression, CancellationToken cancellationToken)
    {
        using var turn = Enter();
        return await base.ExecuteAsync(expression, cancellationToken).ConfigureAwait(false);
    }

    public override async Task<IList<TResult>> ExecuteListAsync<TResult>(Expression expression, CancellationToken cancellationToken)
    {
        using var turn = Enter();
        return await base.ExecuteListAsync<TResult>(expression, cancellationToken).ConfigureAwait(false);
    }

    protected override IQueryProvider CreateWithOptions(NhQueryableOptions options) => new GuardedQueryProvider(_session, Collection, options);

    private UsageGate.Turn Enter() =>
        !_session.IsOpen ? throw UnitOfWorkException.Ended()
        : _session.Connection is ManagedConnection { BelongsToUnit: true } connection ? connection.Lease.Gate.Enter()
        : default;
}
