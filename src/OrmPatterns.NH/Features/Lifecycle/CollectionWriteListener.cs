using NHibernate.Cfg;
using NHibernate.Collection;
using NHibernate.Event;
using NHibernate.Persister.Collection;
using OrmPatterns.NH.Storage.Providers;

namespace OrmPatterns.NH.Features.Lifecycle;

/// <summary>Serves the events before a collection is written, whether it is new or changed, with one method.</summary>
internal abstract class CollectionWriteListener : IPreCollectionRecreateEventListener, IPreCollectionUpdateEventListener
{
    public void Install(Configuration configuration)
    {
        var listeners = configuration.EventListeners;
        listeners.PreCollectionRecreateEventListeners = [this, .. listeners.PreCollectionRecreateEventListeners];
        listeners.PreCollectionUpdateEventListeners = [this, .. listeners.PreCollectionUpdateEventListeners];
    }

    public void OnPreRecreateCollection(PreCollectionRecreateEvent @event) => BeforeWrite(@event);

    public void OnPreUpdateCollection(PreCollectionUpdateEvent @event) => BeforeWrite(@event);

    public Task OnPreRecreateCollectionAsync(PreCollectionRecreateEvent @event, CancellationToken cancellationToken) =>
        Synchronous.AsTask(BeforeWrite, @event);

    public Task OnPreUpdateCollectionAsync(PreCollectionUpdateEvent @event, CancellationToken cancellationToken) =>
        Synchronous.AsTask(BeforeWrite, @event);

    protected abstract void BeforeWrite(
        IEventSource session,
        IPersistentCollection collection,
        AbstractCollectionPersister role
    );

    private void BeforeWrite(AbstractCollectionEvent write)
    {
        if (
            write.Session.PersistenceContext.GetCollectionEntry(write.Collection)?.CurrentPersister
            is AbstractCollectionPersister role
        )
        {
            BeforeWrite(write.Session, write.Collection, role);
        }
    }
}
