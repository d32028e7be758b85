using NHibernate;
using NHibernate.Engine;
using NHibernate.Event;
using NHibernate.Persister.Entity;
using NHibernate.Proxy;
using OrmPatterns.NH.Mapping;
using OrmPatterns.NH.Sessions.Connections;
using OrmPatterns.NH.Storage.Providers;

namespace OrmPatterns.NH.Features.Filters;

/// <summary>
/// Hides the result of a load by id if it is another tenant's or marked as deleted. NHibernate applies no filter to
/// such a load.
/// </summary>
internal sealed class StrictLoads(TenantFilter? tenancy, SoftDeleteFilter[] softDeletes) : ILoadEventListener
{
    /// <summary>To be called when the application's load listeners are installed.</summary>
    public static void Install(MappingModel model)
    {
        if (model.Filters.Exists(filter => filter is StrictFilter))
        {
            var listeners = model.Configuration.EventListeners;
            var listener = new StrictLoads(
                model.Filters.OfType<TenantFilter>().SingleOrDefault(),
                [.. model.Filters.OfType<SoftDeleteFilter>()]
            );
            ILoadEventListener[] guards =
            [
                .. model.Filters.OfType<TenantFilter>().Select(filter => new HeldObjectGuard(filter)),
            ];
            listeners.LoadEventListeners = [.. guards, .. listeners.LoadEventListeners, listener];
        }
    }

    /// <summary>Whether a loaded entity is of a tenant whose rows the session may not read.</summary>
    public static bool IsOfOtherTenant(TenantFilter tenancy, ISessionImplementor session, object entity)
    {
        if (
            !tenancy.RowType.IsInstanceOfType(entity)
            || tenancy.RequireTenant(session, entity.GetType().Name) is not { } tenant
        )
        {
            return false;
        }

        // An entity that is still being loaded has raw values in its state, and none in its members.
        return session.PersistenceContext.GetEntry(entity) switch
        {
            { Status: Status.Loading, LoadedState: null } => false,
            { Status: Status.Loading } entry => RawTenant(tenancy.MemberOf(entry.Persister)!, entry, session) is { } raw
                && !raw.Equals(tenant),
            { } entry => !tenancy.AdmitsStored((ISession)session, entity, entry),
            null => false,
        };
    }

    public void OnLoad(LoadEvent @event, LoadType loadType)
    {
        var session = @event.Session;
        var hasLoadedProxy =
            (((ISession)session).Connection as ManagedConnection)?.FindState<ProxyLoads>()?.Remove(@event) == true;
        if (@event.Result is not { } result || !NHibernateUtil.IsInitialized(result))
        {
            if (loadType == LoadEventListener.Get && tenancy is not null)
            {
                var persister = session.Factory.TryGetEntityPersister(@event.EntityClassName);
                if (tenancy.RowType.IsAssignableFrom(persister?.MappedClass))
                {
                    tenancy.RequireTenant(session, @event.EntityClassName);
                }
            }

            return;
        }

        var entity = Proxies.Unwrap(result);
        if (tenancy is not null && (IsDeferred(loadType, session, entity) || IsOfOtherTenant(tenancy, session, entity)))
        {
            // NHibernate has given the row to a proxy that the application may hold. Without a target, that finds no row.
            if (hasLoadedProxy && result is INHibernateProxy proxy)
            {
                proxy.HibernateLazyInitializer.SetImplementation(null);
            }

            @event.Result = ResultForMissingRow(@event, loadType, session.PersisterOf(entity));
        }
        else if (
            loadType == LoadEventListener.Get
            && !IsMerging(session)
            && !Array.TrueForAll(softDeletes, filter => filter.Admits(session, entity))
        )
        {
            @event.Result = null;
        }
    }

    public Task OnLoadAsync(LoadEvent @event, LoadType loadType, CancellationToken cancellationToken) =>
        Synchronous.AsTask(() => OnLoad(@event, loadType));

    private static bool IsMerging(ISessionImplementor session) => session.FetchProfile == "merge";

    /// <summary>
    /// The tenant in the state of an entity that is still being loaded. Null if it is in the id or in a component.
    /// </summary>
    private static object? RawTenant(MappedMember member, EntityEntry entry, ISessionImplementor session)
    {
        if (member.IsKey || member.Path.Contains('.', StringComparison.Ordinal))
        {
            return null;
        }

        var raw = member.GetFrom(entry.LoadedState, entry.Persister);
        return member.Type.ReturnedClass.IsInstanceOfType(raw) ? TenantFilter.TenantIn(member, raw, session) : raw;
    }

    /// <summary>Without a tenant, a lazy reference fails only when it is followed.</summary>
    private bool IsDeferred(LoadType loadType, ISessionImplementor session, object entity) =>
        loadType.IsAllowProxyCreation
        && tenancy!.RowType.IsInstanceOfType(entity)
        && tenancy.IsEnabled((ISession)session)
        && tenancy.TenantOf(session) is null;

    /// <summary>What the load would give if the row did not exist.</summary>
    private object? ResultForMissingRow(LoadEvent load, LoadType loadType, IEntityPersister persister)
    {
        var session = load.Session;
        if (loadType.IsAllowProxyCreation && persister.HasProxy)
        {
            return session.Factory.GetEntityPersister(load.EntityClassName).CreateProxy(load.EntityId, session);
        }

        // A merge would take the entity for a new one.
        if (IsMerging(session) && loadType == LoadEventListener.Get)
        {
            throw HiddenRows.Refusal(tenancy!, session, persister.EntityName, "changed");
        }

        if (!loadType.IsAllowNulls)
        {
            session.Factory.EntityNotFoundDelegate.HandleEntityNotFound(persister.EntityName, load.EntityId);
        }

        return null;
    }
}
