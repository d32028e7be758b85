using NHibernate.Cfg;
using NHibernate.Event;

namespace OrmPatterns.NH.Features.Lifecycle;

/// <summary>Honours a version that was set on a loaded entity, such as the one that a client had read. NHibernate would ignore it.</summary>
internal sealed class VersionGuard : IPreUpdateEventListener
{
    public static void Install(Configuration configuration) =>
        configuration.EventListeners.PreUpdateEventListeners = [
            new VersionGuard(),
            .. configuration.EventListeners.PreUpdateEventListeners,
        ];

    public bool OnPreUpdate(PreUpdateEvent @event) =>
        @event.Persister is { IsVersioned: true } persister
        && @event.Session?.PersistenceContext.GetEntry(@event.Entity) is { Version: { } loaded }
        && persister.GetVersion(@event.Entity) is { } given
        && !persister.VersionType.IsEqual(loaded, given)
            ? throw new VersionConflictException(persister.EntityName, @event.Id)
            : false;

    public Task<bool> OnPreUpdateAsync(PreUpdateEvent @event, CancellationToken cancellationToken) =>
        Task.FromResult(OnPreUpdate(@event));
}
