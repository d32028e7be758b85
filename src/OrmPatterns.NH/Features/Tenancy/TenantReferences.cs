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
    private readonly Dictionary<EntityModel, HashSet<object?[]>> _keys = [];
    private TenantFilter? _tenancy;
    private ISessionImplementor? _session;

    public static void Install(Configuration configuration)
    {
        var all = configuration.EventListeners;
        var own = new AfterFlush();
        all.FlushEventListeners = [.. all.FlushEventListeners, own];
        all.AutoFlushEventListeners = [.. all.AutoFlushEventListeners, own];
    }

    public static void Add(TenantFilter tenancy, ISessionImplementor session, EntityModel target, object?[] key)
    {
        if (tenancy.RequireTenant(session, target.Name) is null)
        {
            return;
        }

        var own = ((ManagedConnection)session.Connection).GetOrAddState<TenantReferences>();
        if (own._keys.Count == 0)
        {
            // A session that flushes only when it is told to still sends the inserts that generate ids.
            own._tenancy = tenancy;
            own._session = session;
            ((IEventSource)session).ActionQueue.RegisterProcess(own);
        }

        own._keys.TryAdd(target, new HashSet<object?[]>(KeyParts.Comparer));
        own._keys[target].Add(key);
    }

    public static ValueTask CheckAsync(QueryContext context) =>
        (context.Session.Connection as ManagedConnection)?.FindState<TenantReferences>() is { _keys.Count: > 0 } own
            ? own.CheckAllAsync(context)
            : default;

    public void ExecuteBeforeTransactionCompletion() =>
        CheckAllAsync(new QueryContext(_session!, IsAsync: false, default)).GetResultSynchronously();

    public Task ExecuteBeforeTransactionCompletionAsync(CancellationToken cancellationToken) =>
        CheckAllAsync(new QueryContext(_session!, IsAsync: true, cancellationToken)).AsTask();

    private async ValueTask CheckAllAsync(QueryContext context)
    {
        foreach (var (target, keys) in _keys)
        {
            if (await _tenancy!.HidesAnyAsync(context, target, keys).ConfigureAwait(false))
            {
                throw HiddenRows.Refusal(_tenancy!, context.Session, target.Name, "referred to");
            }
        }

        _keys.Clear();
    }

    private sealed class AfterFlush : FlushListener
    {
        protected override ValueTask RunAsync(QueryContext context) => CheckAsync(context);
    }
}
