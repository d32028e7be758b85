using NHibernate;
using NHibernate.Cfg;
using NHibernate.Event;

namespace OrmPatterns.NH.Features.Lifecycle;

/// <summary>Honours a version that was set on a loaded entity, such as the one that a client had read. NHibernate would ignore it.</summary>
internal sealed class VersionGuard : IPreUpdateEventListener, IPreDeleteEventListener
{
    public static void Install(Configuration configuration)
    {
        var all = configuration.EventListeners;
        var own = new VersionGuard();
        all.PreUpdateEventListeners = [own, .. all.PreUpdateEventListeners];
        all.PreDeleteEventListeners = [own, .. all.PreDeleteEventListeners];
    }

    public bool OnPreUpdate(PreUpdateEvent @event) => Check(@event);

    public bool OnPreDelete(PreDeleteEvent @event) => Check(@event);

    public Task<bool> OnPreUpdateAsync(PreUpdateEvent @event, CancellationToken cancellationToken) =>
        Task.FromResult(Check(@event));

    public Task<bool> OnPreDeleteAsync(PreDeleteEvent @event, CancellationToken cancellationToken) =>
        Task.FromResult(Check(@event));

    /// <summary>Returns false, which lets the statement go ahead.</summary>
    private static bool Check(AbstractPreDatabaseOperationEvent @event)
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

        // A delete takes the version off its entity where the application has asked for use_identifier_rollback.
        var isReset = @event is PreDeleteEvent && persister.Factory.Settings.IsIdentifierRollbackEnabled;
        if (isReset || (mayBeSetEarly && persister.VersionType.Comparator.Compare(given, loaded) > 0))
        {
            return false;
        }

        throw new VersionConflictException(persister.EntityName, @event.Id);
    }
}
