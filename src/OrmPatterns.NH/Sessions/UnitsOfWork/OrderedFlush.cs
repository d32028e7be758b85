using System.Runtime.CompilerServices;
using NHibernate.Action;
using NHibernate.Cfg;
using NHibernate.Collection;
using NHibernate.Engine;
using NHibernate.Event;
using NHibernate.Event.Default;
using OrmPatterns.NH.Sessions.Connections;
using Setting = NHibernate.Cfg.Environment;

namespace OrmPatterns.NH.Sessions.UnitsOfWork;

/// <summary>
/// Sends the updates of a unit of work in key order, which batches them and avoids deadlocks. NHibernate's own
/// <c>order_updates</c> also reorders rows that depend on each other, and fails on ids that are not generated yet.
/// </summary>
internal sealed class OrderedFlush(InsertOrder? inserts, bool ordersUpdates)
{
    private readonly UpdateOrder _updates = new();

    public static void Install(Configuration configuration)
    {
        var listeners = configuration.EventListeners;
        var hasStockListeners = listeners.FlushEventListeners.Any(listener =>
            listener.GetType() == typeof(DefaultFlushEventListener)
        );
        var inserts =
            hasStockListeners && configuration.Properties.TryAdd(Setting.OrderInserts, "false")
                ? new InsertOrder(configuration)
                : null;
        var order = new OrderedFlush(
            inserts,
            ordersUpdates: !configuration.Properties.ContainsKey(Setting.OrderUpdates)
        );
        listeners.FlushEventListeners = Array.ConvertAll(listeners.FlushEventListeners, listener =>
            listener.GetType() == typeof(DefaultFlushEventListener) ? new Flush(order) : listener
        );
        listeners.AutoFlushEventListeners = Array.ConvertAll(listeners.AutoFlushEventListeners, listener =>
            listener.GetType() == typeof(DefaultAutoFlushEventListener) ? new AutoFlush(order) : listener
        );
    }

    /// <summary>Sends the inserts that wait, and looks for no other change.</summary>
    public static Task SendInsertsAsync(IEventSource session, CancellationToken cancellationToken)
    {
        var order = session.Listeners.FlushEventListeners.OfType<Flush>().FirstOrDefault()?.Order;
        order?.SortInserts(session);
        return session.ActionQueue.ExecuteInsertsAsync(cancellationToken);
    }

    private void SortInserts(IEventSource session) => inserts?.Sort(Insertions(session.ActionQueue), session);

    private void Sort(IEventSource session)
    {
        SortInserts(session);
        if (ManagedConnection.OfUnit(session) is null)
        {
            return;
        }

        var queue = session.ActionQueue;
        CollectionRemovals(queue).RemoveAll(removal => IsTakenFromDetached(CollectionOf(removal), session));
        if (!ordersUpdates)
        {
            return;
        }

        // The key of an owner whose insert is delayed cannot be compared.
        if (!Insertions(queue).Exists(insert => insert is EntityIdentityInsertAction))
        {
            CollectionCreations(queue).Sort();
        }

        CollectionUpdates(queue).Sort();
        CollectionRemovals(queue).Sort();

        _updates.Sort(Updates(queue), session);
    }

    /// <summary>
    /// Whether another entity has been given the collection of a detached one. That is a copy, but NHibernate takes it
    /// for a move, and would delete the rows of the detached entity.
    /// </summary>
    private static bool IsTakenFromDetached(IPersistentCollection? collection, IEventSource session) =>
        collection is not null
        && session.PersistenceContext.GetCollectionEntry(collection)
            is { IsDorecreate: true, LoadedPersister: { } role, LoadedKey: { } key }
        && role.CollectionType.UseLHSPrimaryKey
        && session.PersistenceContext.GetCollectionOwner(key, role) is null;

    [UnsafeAccessor(UnsafeAccessorKind.Field, Name = "insertions")]
    private static extern ref List<AbstractEntityInsertAction> Insertions(ActionQueue queue);

    [UnsafeAccessor(UnsafeAccessorKind.Field, Name = "updates")]
    private static extern ref List<EntityUpdateAction> Updates(ActionQueue queue);

    [UnsafeAccessor(UnsafeAccessorKind.Field, Name = "collectionCreations")]
    private static extern ref List<CollectionRecreateAction> CollectionCreations(ActionQueue queue);

    [UnsafeAccessor(UnsafeAccessorKind.Field, Name = "collectionUpdates")]
    private static extern ref List<CollectionUpdateAction> CollectionUpdates(ActionQueue queue);

    [UnsafeAccessor(UnsafeAccessorKind.Field, Name = "collectionRemovals")]
    private static extern ref List<CollectionRemoveAction> CollectionRemovals(ActionQueue queue);

    [UnsafeAccessor(UnsafeAccessorKind.Field, Name = "collection")]
    private static extern ref IPersistentCollection? CollectionOf(CollectionAction action);

    private sealed class Flush(OrderedFlush order) : DefaultFlushEventListener
    {
        public OrderedFlush Order => order;

        protected override void PerformExecutions(IEventSource session)
        {
            order.Sort(session);
            base.PerformExecutions(session);
        }

        protected override Task PerformExecutionsAsync(IEventSource session, CancellationToken cancellationToken)
        {
            order.Sort(session);
            return base.PerformExecutionsAsync(session, cancellationToken);
        }
    }

    private sealed class AutoFlush(OrderedFlush order) : DefaultAutoFlushEventListener
    {
        protected override void PerformExecutions(IEventSource session)
        {
            order.Sort(session);
            base.PerformExecutions(session);
        }

        protected override Task PerformExecutionsAsync(IEventSource session, CancellationToken cancellationToken)
        {
            order.Sort(session);
            return base.PerformExecutionsAsync(session, cancellationToken);
        }
    }
}
