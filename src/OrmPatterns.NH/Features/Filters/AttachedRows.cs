using System.Collections;
using System.Runtime.CompilerServices;
using NHibernate;
using NHibernate.Engine;
using NHibernate.Event;
using OrmPatterns.NH.Mapping;
using OrmPatterns.NH.Querying;
using OrmPatterns.NH.Storage.Providers;

namespace OrmPatterns.NH.Features.Filters;

/// <summary>
/// Refuses to attach an entity whose row a filter hides. Such an entity comes from outside, perhaps from a client that made up
/// its id, so the database is asked.
/// </summary>
internal sealed class AttachedRows(MappingModel model)
    : ISaveOrUpdateEventListener,
        ILockEventListener,
        IRefreshEventListener,
        IReplicateEventListener
{
    private readonly HiddenRowGuard _guard = new(model);
    private readonly ConditionalWeakTable<EntityEntry, object?> _checked = [];

    public static void Install(MappingModel model)
    {
        var listeners = model.Configuration.EventListeners;
        var listener = new AttachedRows(model);

        // Only NHibernate's own listener finds out whether an entity is new.
        listeners.SaveOrUpdateEventListeners = [.. listeners.SaveOrUpdateEventListeners, listener];
        listeners.UpdateEventListeners = [.. listeners.UpdateEventListeners, listener];
        listeners.LockEventListeners = [listener, .. listeners.LockEventListeners];
        listeners.RefreshEventListeners = [listener, .. listeners.RefreshEventListeners];
        listeners.ReplicateEventListeners = [listener, .. listeners.ReplicateEventListeners];
    }

    /// <summary>The model of an entity that may be stored. Null if its id shows that it is new.</summary>
    public static EntityModel? ModelOfStored(ISessionImplementor session, object entity)
    {
        var stored = EntityModel.Find(session.Factory, session.BestGuessEntityName(entity));
        if (stored is null)
        {
            return null;
        }

        var persister = stored.Persister;
        if (persister.GetIdentifier(entity) is not { } id)
        {
            return null;
        }

        var mayBeStored =
            persister.IdentifierGenerator is NHibernate.Id.Assigned
            || persister.EntityMetamodel.IdentifierProperty.UnsavedValue.IsUnsaved(id) != true;
        return mayBeStored ? stored : null;
    }

    public void OnSaveOrUpdate(SaveOrUpdateEvent @event) =>
        AfterAttachAsync(@event, async: false, default).GetResultSynchronously();

    public Task OnSaveOrUpdateAsync(SaveOrUpdateEvent @event, CancellationToken cancellationToken) =>
        AfterAttachAsync(@event, async: true, cancellationToken).AsTask();

    public void OnLock(LockEvent @event) =>
        BeforeAttachAsync(new QueryContext(@event.Session, IsAsync: false, default), @event.Entity)
            .GetResultSynchronously();

    public Task OnLockAsync(LockEvent @event, CancellationToken cancellationToken) =>
        BeforeAttachAsync(new QueryContext(@event.Session, IsAsync: true, cancellationToken), @event.Entity).AsTask();

    public void OnReplicate(ReplicateEvent @event) =>
        BeforeAttachAsync(new QueryContext(@event.Session, IsAsync: false, default), @event.Entity)
            .GetResultSynchronously();

    public Task OnReplicateAsync(ReplicateEvent @event, CancellationToken cancellationToken) =>
        BeforeAttachAsync(new QueryContext(@event.Session, IsAsync: true, cancellationToken), @event.Entity).AsTask();

    public void OnRefresh(RefreshEvent @event) =>
        BeforeAttachAsync(new QueryContext(@event.Session, IsAsync: false, default), @event.Entity)
            .GetResultSynchronously();

    public void OnRefresh(RefreshEvent @event, IDictionary refreshedAlready) => OnRefresh(@event);

    public Task OnRefreshAsync(RefreshEvent @event, CancellationToken cancellationToken) =>
        BeforeAttachAsync(new QueryContext(@event.Session, IsAsync: true, cancellationToken), @event.Entity).AsTask();

    public Task OnRefreshAsync(
        RefreshEvent @event,
        IDictionary refreshedAlready,
        CancellationToken cancellationToken
    ) => OnRefreshAsync(@event, cancellationToken);

    private async ValueTask BeforeAttachAsync(QueryContext context, object entityOrProxy)
    {
        if (!NHibernateUtil.IsInitialized(entityOrProxy))
        {
            return;
        }

        var entity = Proxies.Unwrap(entityOrProxy);
        var session = context.Session;
        if (session.PersistenceContext.GetEntry(entity) is { } entry)
        {
            if (HiddenRows.FilterOf(model.Filters.OfType<TenantFilter>(), session, entity, entry) is { } tenancy)
            {
                throw HiddenRows.Refusal(tenancy, session, entry.EntityName, "read");
            }
        }
        else if (ModelOfStored(session, entity) is { } stored)
        {
            await _guard.RefuseStoredAsync(context, stored, entity, "attached").ConfigureAwait(false);
        }
    }

    private async ValueTask AfterAttachAsync(SaveOrUpdateEvent attach, bool async, CancellationToken cancellationToken)
    {
        var session = attach.Session;

        // Only an entity that was attached from outside has no loaded state. Its row is checked once.
        var entry = session.PersistenceContext.GetEntry(attach.Entity);
        if (entry is not { Status: Status.Loaded, LoadedState: null } || !_checked.TryAdd(entry, null))
        {
            return;
        }

        if (EntityModel.Find(session.Factory, entry.EntityName) is { } stored)
        {
            var context = new QueryContext(session, async, cancellationToken);
            await _guard.RefuseStoredAsync(context, stored, attach.Entity, "changed").ConfigureAwait(false);
            HiddenRows.Allow(session, attach.Entity);
        }
    }
}
