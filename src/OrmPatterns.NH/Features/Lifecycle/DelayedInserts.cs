using System.Collections;
using System.Runtime.CompilerServices;
using NHibernate.Cfg;
using NHibernate.Event;
using OrmPatterns.NH.Storage.Providers;

namespace OrmPatterns.NH.Features.Lifecycle;

/// <summary>
/// Outside a transaction, <c>Persist</c> puts off an insert that generates its id. A flush cannot sort its updates by such ids,
/// so those inserts go first.
/// </summary>
internal sealed class DelayedInserts : IPersistEventListener, IFlushEventListener, IAutoFlushEventListener
{
    private readonly ConditionalWeakTable<IEventSource, object?> _waiting = [];

    public static void Install(Configuration configuration)
    {
        var all = configuration.EventListeners;
        var own = new DelayedInserts();
        all.PersistEventListeners = [own, .. all.PersistEventListeners];
        all.FlushEventListeners = [own, .. all.FlushEventListeners];
        all.AutoFlushEventListeners = [own, .. all.AutoFlushEventListeners];
    }

    public void OnPersist(PersistEvent @event)
    {
        if (!@event.Session.TransactionInProgress)
        {
            _waiting.AddOrUpdate(@event.Session, null);
        }
    }

    public void OnPersist(PersistEvent @event, IDictionary createdAlready) => OnPersist(@event);

    public Task OnPersistAsync(PersistEvent @event, CancellationToken cancellationToken) =>
        Finished.Done(OnPersist, @event);

    public Task OnPersistAsync(PersistEvent @event, IDictionary createdAlready, CancellationToken cancellationToken) =>
        OnPersistAsync(@event, cancellationToken);

    public void OnFlush(FlushEvent @event)
    {
        if (IsDue(@event))
        {
            @event.Session.ActionQueue.ExecuteInserts();
        }
    }

    public Task OnFlushAsync(FlushEvent @event, CancellationToken cancellationToken) =>
        IsDue(@event) ? @event.Session.ActionQueue.ExecuteInsertsAsync(cancellationToken) : Task.CompletedTask;

    public void OnAutoFlush(AutoFlushEvent @event) => OnFlush(@event);

    public Task OnAutoFlushAsync(AutoFlushEvent @event, CancellationToken cancellationToken) =>
        OnFlushAsync(@event, cancellationToken);

    private bool IsDue(FlushEvent flush) =>
        (flush is not AutoFlushEvent || ((NHibernate.ISession)flush.Session).FlushMode >= NHibernate.FlushMode.Auto)
        && _waiting.TryGetValue(flush.Session, out _)
        && _waiting.Remove(flush.Session)
        && flush.Session.PersistenceContext.EntitiesByKey.Keys.Any(key =>
            key.Identifier is NHibernate.Action.DelayedPostInsertIdentifier
        );
}
