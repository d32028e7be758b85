using NHibernate.Action;
using NHibernate.Cfg;
using NHibernate.Engine;
using NHibernate.Event;
using OrmPatterns.NH.Features.Filters;
using OrmPatterns.NH.Features.Lifecycle;
using OrmPatterns.NH.Querying;
using OrmPatterns.NH.Sessions.Connections;
using OrmPatterns.NH.Storage.Providers;

namespace OrmPatterns.NH.Features.Tenancy;

/// <summary>
/// The rows that a unit of work has referred to without loading them. After each flush, one statement for each class asks whether
/// any is another tenant's.
/// </summary>
internal sealed class TenantReferences : IBeforeTransactionCompletionProcess
{
    private readonly Dictionary<ReferenceTarget, HashSet<object?[]>> _keys = [];
    private TenantFilter? _tenancy;
    private ISessionImplementor? _session;

    public static void Install(Configuration configuration)
    {
        var listeners = configuration.EventListeners;
        var listener = new AfterFlush();
        listeners.FlushEventListeners = [.. listeners.FlushEventListeners, listener];
        listeners.AutoFlushEventListeners = [.. listeners.AutoFlushEventListeners, listener];
    }

    public static void Add(TenantFilter tenancy, ISessionImplementor session, ReferenceTarget target, object?[] key)
    {
        if (tenancy.RequireTenant(session, target.EntityName) is null)
        {
            return;
        }

        var pending = ((ManagedConnection)session.Connection).GetOrAddState<TenantReferences>();
        if (pending._keys.Count == 0)
        {
            // The check also runs before the commit, because a session that never flushes still sends the inserts that
            // generate ids.
            pending._tenancy = tenancy;
            pending._session = session;
            ((IEventSource)session).ActionQueue.RegisterProcess(pending);
        }

        pending._keys.TryAdd(target, new HashSet<object?[]>(KeyParts.Comparer));
        pending._keys[target].Add(key);
    }

    /// <summary>Throws if any of these rows is another tenant's.</summary>
    public static async ValueTask RefuseAsync(
        TenantFilter tenancy,
        QueryContext context,
        ReferenceTarget target,
        IEnumerable<object?[]> keys
    )
    {
        var entity = target.EntityIn(context.Session.Factory);
        if (await tenancy.HidesAnyAsync(context, entity, keys, target.UniqueMember).ConfigureAwait(false))
        {
            throw HiddenRows.Refusal(tenancy, context.Session, entity.Name, "referred to");
        }
    }

    public static ValueTask CheckAsync(QueryContext context) =>
        (context.Session.Connection as ManagedConnection)?.FindState<TenantReferences>() is { _keys.Count: > 0 } pending
            ? pending.CheckAllAsync(context)
            : default;

    public void ExecuteBeforeTransactionCompletion() =>
        CheckAllAsync(new QueryContext(_session!, IsAsync: false, default)).GetResultSynchronously();

    public Task ExecuteBeforeTransactionCompletionAsync(CancellationToken cancellationToken) =>
        CheckAllAsync(new QueryContext(_session!, IsAsync: true, cancellationToken)).AsTask();

    private async ValueTask CheckAllAsync(QueryContext context)
    {
        foreach (var (target, keys) in _keys)
        {
            await RefuseAsync(_tenancy!, context, target, keys).ConfigureAwait(false);
        }

        _keys.Clear();
    }

    private sealed class AfterFlush : FlushListener
    {
        protected override ValueTask RunAsync(QueryContext context) => CheckAsync(context);
    }
}
