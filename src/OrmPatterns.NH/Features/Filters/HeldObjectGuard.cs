using NHibernate;
using NHibernate.Event;
using OrmPatterns.NH.Querying;
using OrmPatterns.NH.Sessions.Connections;
using OrmPatterns.NH.Storage.Providers;

namespace OrmPatterns.NH.Features.Filters;

/// <summary>The running loads that will give their row to a proxy which was not loaded before.</summary>
internal sealed class ProxyLoads : HashSet<LoadEvent>;

/// <summary>Runs before a load, which could read another tenant's row into an object that the application holds.</summary>
internal sealed class HeldObjectGuard(TenantFilter tenancy) : ILoadEventListener
{
    public void OnLoad(LoadEvent @event, LoadType loadType) =>
        GuardAsync(@event, loadType, async: false, default).GetResultSynchronously();

    public Task OnLoadAsync(LoadEvent @event, LoadType loadType, CancellationToken cancellationToken) =>
        GuardAsync(@event, loadType, async: true, cancellationToken).AsTask();

    private async ValueTask GuardAsync(
        LoadEvent load,
        LoadType loadType,
        bool async,
        CancellationToken cancellationToken
    )
    {
        var session = load.Session;
        var name = load.InstanceToLoad is null
            ? load.EntityClassName
            : session.BestGuessEntityName(load.InstanceToLoad);
        if (EntityModel.Find(session.Factory, name) is not { } entity || !tenancy.RowType.IsAssignableFrom(entity.Type))
        {
            return;
        }

        if (load.InstanceToLoad is null)
        {
            ProtectKeyObject(load, loadType, entity);
            NoteProxy(load, loadType, entity);
            return;
        }

        var context = new QueryContext(session, async, cancellationToken);
        if (await tenancy.HidesAnyAsync(context, entity, [entity.IdParts.Split(load.EntityId)]).ConfigureAwait(false))
        {
            session.Factory.EntityNotFoundDelegate.HandleEntityNotFound(entity.Persister.EntityName, load.EntityId);
        }
    }

    /// <summary>An id without a key class is an entity, which NHibernate would fill and use as the result.</summary>
    private static void ProtectKeyObject(LoadEvent load, LoadType loadType, EntityModel entity)
    {
        var isAskedFor = loadType == LoadEventListener.Get || loadType == LoadEventListener.Load;
        if (isAskedFor && entity.Type.IsInstanceOfType(load.EntityId))
        {
            load.EntityId = entity.Persister.IdentifierType.DeepCopy(load.EntityId, entity.Factory);
        }
    }

    private static void NoteProxy(LoadEvent load, LoadType loadType, EntityModel entity)
    {
        var session = load.Session;
        if (
            !loadType.IsAllowProxyCreation
            && entity.Persister.IdentifierType.ReturnedClass.IsInstanceOfType(load.EntityId)
            && session.PersistenceContext.GetProxy(session.GenerateEntityKey(load.EntityId, entity.Persister))
                is { } proxy
            && !NHibernateUtil.IsInitialized(proxy)
        )
        {
            (((ISession)session).Connection as ManagedConnection)?.GetOrAddState<ProxyLoads>().Add(load);
        }
    }
}
