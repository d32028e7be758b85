using NHibernate;
using NHibernate.Cfg;
using NHibernate.Event;

namespace OrmPatterns.NH.Features.Lifecycle;

/// <summary>Honours a version that was set on a loaded entity, such as the one that a client had read. NHibernate would ignore it.</summary>
internal sealed class VersionGuard : IPreUpdateEventListener, IPreDeleteEventListener
{
    public static void Install(Configuration configuration)
    {
        var listeners = configuration.EventListeners;
        var guard = new VersionGuard();
        listeners.PreUpdateEventListeners = [guard, .. listeners.PreUpdateEventListeners];
        listeners.PreDeleteEventListeners = [guard, .. listeners.PreDeleteEventListeners];
    }

    public bool OnPreUpdate(PreUpdateEvent @event) => Check(@event);

    public bool OnPreDelete(PreDeleteEvent @event) => Check(@event);

    public Task<bool> OnPreUpdateAsync(PreUpdateEvent @event, CancellationToken cancellationToken) =>
        Task.FromResult(Check(@event));

    public Task<bool> OnPreDeleteAsync(PreDeleteEvent @event, CancellationToken cancellationToken) =>
        Task.FromResult(Check(@event));

    /// <summary>
    /// Throws if the entity's version is not the loaded one. Otherwise returns false, which lets the statement go
    /// ahead.
    /// </summary>
    private static bool Check(AbstractPreDatabaseOperationEvent @event)
    {
        var persister = @event.Persister;
        var session = @event.Session;
        if (persister is not { IsVersioned: true } || session is null)
        {
            return false;
        }

        var loaded = session.PersistenceContext.GetEntry(@event.Entity)?.Version;
        if (loaded is null)
        {
            return false;
        }

        var current = persister.GetVersion(@event.Entity);
        if (current is null || persister.VersionType.IsEqual(loaded, current))
        {
            return false;
        }

        // NHibernate itself sets the next version early, when it wraps a new collection or an interceptor changes the state.
        var mayBeSetEarly = persister.HasCollections || session.Interceptor != EmptyInterceptor.Instance;

        // A delete takes the version off its entity where the application has asked for use_identifier_rollback.
        var isReset = @event is PreDeleteEvent && persister.Factory.Settings.IsIdentifierRollbackEnabled;
        if (isReset || (mayBeSetEarly && persister.VersionType.Comparator.Compare(current, loaded) > 0))
        {
            return false;
        }

        throw new VersionConflictException(persister.EntityName, @event.Id);
    }
}
