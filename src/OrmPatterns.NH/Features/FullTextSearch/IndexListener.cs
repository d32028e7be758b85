using System.Runtime.CompilerServices;
using NHibernate.Engine;
using NHibernate.Event;
using NHibernate.Persister.Entity;
using OrmPatterns.NH.Features.Bulk;
using OrmPatterns.NH.Mapping;
using OrmPatterns.NH.Querying;
using OrmPatterns.NH.Storage.Providers;

namespace OrmPatterns.NH.Features.FullTextSearch;

/// <summary>
/// Records what a session or bulk work writes, and brings one index up to date at the end of the flush or the work.
/// </summary>
internal sealed class IndexListener(KeywordIndex index)
    : IPostInsertEventListener,
        IPostUpdateEventListener,
        IPostDeleteEventListener,
        IPreCollectionRemoveEventListener,
        IPreCollectionUpdateEventListener,
        IPostCollectionRecreateEventListener,
        IFlushEventListener,
        IAutoFlushEventListener,
        IBulkObserver
{
    private readonly ConditionalWeakTable<ISessionImplementor, IndexChanges> _changes = [];

    public bool NeedsChangedKeys => true;

    public static void Install(MappingModel model, KeywordIndex index)
    {
        var listeners = model.Configuration.EventListeners;
        var listener = new IndexListener(index);
        listeners.PostInsertEventListeners = [.. listeners.PostInsertEventListeners, listener];
        listeners.PostUpdateEventListeners = [.. listeners.PostUpdateEventListeners, listener];
        listeners.PostDeleteEventListeners = [.. listeners.PostDeleteEventListeners, listener];
        listeners.PreCollectionRemoveEventListeners = [.. listeners.PreCollectionRemoveEventListeners, listener];
        listeners.PreCollectionUpdateEventListeners = [.. listeners.PreCollectionUpdateEventListeners, listener];
        listeners.PostCollectionRecreateEventListeners = [.. listeners.PostCollectionRecreateEventListeners, listener];
        listeners.FlushEventListeners = [.. listeners.FlushEventListeners, listener];
        listeners.AutoFlushEventListeners = [.. listeners.AutoFlushEventListeners, listener];
        model.Feature<BulkObservers>().Add(listener);
    }

    public void OnPostInsert(PostInsertEvent @event) =>
        ChangesOf(@event.Session).Record(@event.Persister, @event.Id, @event.State, before: null, dirty: null);

    public void OnPostUpdate(PostUpdateEvent @event)
    {
        var dirty = @event.OldState is null
            ? null
            : @event.Persister.FindDirty(@event.State, @event.OldState, @event.Entity, @event.Session) ?? [];
        ChangesOf(@event.Session).Record(@event.Persister, @event.Id, @event.State, @event.OldState, dirty);
    }

    public void OnPostDelete(PostDeleteEvent @event) =>
        ChangesOf(@event.Session).Record(@event.Persister, @event.Id, @event.DeletedState, before: null, dirty: null);

    public void OnPreRemoveCollection(PreCollectionRemoveEvent @event) =>
        BeforeCollectionWriteAsync(@event, async: false, default).GetResultSynchronously();

    public void OnPreUpdateCollection(PreCollectionUpdateEvent @event) =>
        BeforeCollectionWriteAsync(@event, async: false, default).GetResultSynchronously();

    public void OnPostRecreateCollection(PostCollectionRecreateEvent @event) => RecordOwner(@event);

    public void OnFlush(FlushEvent @event) => FlushedAsync(@event, async: false, default).GetResultSynchronously();

    public void OnAutoFlush(AutoFlushEvent @event) => OnFlush(@event);

    public Task OnPostInsertAsync(PostInsertEvent @event, CancellationToken cancellationToken) =>
        Synchronous.AsTask(OnPostInsert, @event);

    public Task OnPostUpdateAsync(PostUpdateEvent @event, CancellationToken cancellationToken) =>
        Synchronous.AsTask(OnPostUpdate, @event);

    public Task OnPostDeleteAsync(PostDeleteEvent @event, CancellationToken cancellationToken) =>
        Synchronous.AsTask(OnPostDelete, @event);

    public Task OnPreRemoveCollectionAsync(PreCollectionRemoveEvent @event, CancellationToken cancellationToken) =>
        BeforeCollectionWriteAsync(@event, async: true, cancellationToken).AsTask();

    public Task OnPreUpdateCollectionAsync(PreCollectionUpdateEvent @event, CancellationToken cancellationToken) =>
        BeforeCollectionWriteAsync(@event, async: true, cancellationToken).AsTask();

    public Task OnPostRecreateCollectionAsync(
        PostCollectionRecreateEvent @event,
        CancellationToken cancellationToken
    ) => Synchronous.AsTask(OnPostRecreateCollection, @event);

    public Task OnFlushAsync(FlushEvent @event, CancellationToken cancellationToken) =>
        FlushedAsync(@event, async: true, cancellationToken).AsTask();

    public Task OnAutoFlushAsync(AutoFlushEvent @event, CancellationToken cancellationToken) =>
        OnFlushAsync(@event, cancellationToken);

    public void Inserting(ISessionImplementor session, IEntityPersister persister, object? id, object?[] state)
    {
        // The indexed entities themselves are found afterwards by their missing words, which keeps memory flat.
        if (!index.Entity.IsAssignableFrom(persister.MappedClass))
        {
            ChangesOf(session)
                .Record(
                    persister,
                    persister.IdentifierType.IsComponentType ? id : null,
                    state,
                    before: null,
                    dirty: null
                );
        }
    }

    public ValueTask ChangingAsync(QueryContext context, string root, IReadOnlyCollection<object?[]> keys)
    {
        ChangesOf(context.Session).Record(root, keys);
        return ChangesOf(context.Session).ResolveAsync(context, forget: false);
    }

    public async ValueTask FinishedAsync(QueryContext context, Type? inserted)
    {
        await ChangesOf(context.Session).WriteAsync(context).ConfigureAwait(false);
        if (inserted is not null && index.Entity.IsAssignableFrom(inserted))
        {
            await new IndexWriter(index, context).AddMissingAsync(progress: null).ConfigureAwait(false);
        }
    }

    private IndexChanges ChangesOf(ISessionImplementor session) =>
        _changes.GetValue(session, key => new IndexChanges(index, key.Factory));

    /// <summary>
    /// Records the owner of a collection as changed. Returns true if it is a source of words, but not the indexed
    /// entity itself.
    /// </summary>
    private bool RecordOwner(AbstractCollectionEvent change)
    {
        var persister = change.AffectedOwnerIdOrNull is null
            ? null
            : change.Session.Factory.GetEntityPersister(change.GetAffectedOwnerEntityName());
        if (persister is null || !ChangesOf(change.Session).Concerns(persister))
        {
            return false;
        }

        ChangesOf(change.Session)
            .Record(persister, change.AffectedOwnerIdOrNull, state: null, before: null, dirty: null);
        return !index.Entity.IsAssignableFrom(persister.MappedClass);
    }

    // The collection may be the other side of one that leads from an indexed entity.
    private ValueTask BeforeCollectionWriteAsync(
        AbstractCollectionEvent change,
        bool async,
        CancellationToken cancellationToken
    ) =>
        RecordOwner(change)
            ? ChangesOf(change.Session)
                .ResolveAsync(new QueryContext(change.Session, async, cancellationToken), forget: false)
            : default;

    private ValueTask FlushedAsync(FlushEvent flush, bool async, CancellationToken cancellationToken) =>
        _changes.TryGetValue(flush.Session, out var changes) && flush is not AutoFlushEvent { FlushRequired: false }
            ? changes.WriteAsync(new QueryContext(flush.Session, async, cancellationToken))
            : default;
}
