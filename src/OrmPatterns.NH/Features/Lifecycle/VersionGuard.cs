using NHibernate;
using NHibernate.Cfg;
using NHibernate.Event;

namespace OrmPatterns.NH.Features.Lifecycle;

/// <summary>Honours a version that was set on a loaded entity, such as the one that a client had read. NHibernate would ignore it.</summary>
internal sealed class VersionGuard : IPreUpdateEventListener
{
    public static void Install(Configuration configuration)
    {
        var all = configuration.EventListeners;
        all.PreUpdateEventListeners = [new VersionGuard(), .. all.PreUpdateEventListeners];
        all.MergeEventListeners = [.. all.MergeEventListeners, new MergedValues()];
    }

    public bool OnPreUpdate(PreUpdateEvent @event)
    {
        if (
            @event.Persister is not { IsVersioned: true } persister
            || @event.Session?.PersistenceContext.GetEntry(@event.Entity) is not { Version: { } loaded }
            || persister.GetVersion(@event.Entity) is not { } given
            || persister.VersionType.IsEqual(loaded, given)
        )
        {
            return false;
        }

        // NHibernate itself sets the next version early, when it wraps a new collection or an interceptor changes the state.
        var mayBeSetEarly = persister.HasCollections || @event.Session.Interceptor != EmptyInterceptor.Instance;
        if (mayBeSetEarly && persister.VersionType.Comparator.Compare(given, loaded) > 0)
        {
            return false;
        }

        throw new VersionConflictException(persister.EntityName, @event.Id);
    }

    public Task<bool> OnPreUpdateAsync(PreUpdateEvent @event, CancellationToken cancellationToken) =>
        Task.FromResult(OnPreUpdate(@event));
}
