using NHibernate;
using NHibernate.Collection;
using NHibernate.Engine;
using NHibernate.Event;
using NHibernate.Persister.Collection;
using OrmPatterns.NH.Features.Lifecycle;
using OrmPatterns.NH.Mapping;
using OrmPatterns.NH.Querying;
using OrmPatterns.NH.Storage.Providers;

namespace OrmPatterns.NH.Features.Filters;

/// <summary>Refuses to change, delete or adopt a loaded row that a filter hides. A reference or a proxy can load one.</summary>
internal sealed class HiddenRowGuard(MappingModel model)
    : CollectionWriteListener,
        IPreUpdateEventListener,
        IPreCollectionRemoveEventListener
{
    public static void Install(MappingModel model)
    {
        var listeners = model.Configuration.EventListeners;
        var guard = new HiddenRowGuard(model);
        guard.Install(model.Configuration);
        listeners.PreUpdateEventListeners = [guard, .. listeners.PreUpdateEventListeners];
        listeners.PreCollectionRemoveEventListeners = [guard, .. listeners.PreCollectionRemoveEventListeners];
        model.Feature<DeleteRules>().Add(guard.RefuseDeleteAsync);
        EntityHooks
            .Of(model)
            .MergeObservers.Add(
                (merge, entry) => HiddenRows.MarkMerged(model.Filters, merge.Session, merge.Entity, entry)
            );
    }

    public bool OnPreUpdate(PreUpdateEvent @event)
    {
        if (
            @event.Session is { } session
            && FilterOf(session, @event.Entity) is { } filter
            && !HiddenRows.IsRestored(model.Filters, session, @event.Entity)
        )
        {
            // A change of an inverse collection raises the version of its owner, and writes nothing else.
            var changed = @event.OldState is null
                ? null
                : @event.Persister.FindDirty(@event.State, @event.OldState, @event.Entity, session) ?? [];
            if (filter is TenantFilter || changed is null || changed.Any(i => i != @event.Persister.VersionProperty))
            {
                throw HiddenRows.Refusal(filter, session, @event.Persister.EntityName, "changed");
            }

            HiddenRows.KeepHidden(session, @event.Entity);
        }

        return false;
    }

    public Task<bool> OnPreUpdateAsync(PreUpdateEvent @event, CancellationToken cancellationToken) =>
        Task.FromResult(OnPreUpdate(@event));

    public void OnPreRemoveCollection(PreCollectionRemoveEvent @event)
    {
        if (@event.Collection?.Role is not { } role || !@event.Session.Factory.GetCollectionPersister(role).IsInverse)
        {
            Refuse(@event.Session, @event.AffectedOwnerOrNull, "changed");
        }
    }

    public Task OnPreRemoveCollectionAsync(PreCollectionRemoveEvent @event, CancellationToken cancellationToken) =>
        Synchronous.AsTask(OnPreRemoveCollection, @event);

    protected override void BeforeWrite(
        IEventSource session,
        IPersistentCollection collection,
        AbstractCollectionPersister role
    )
    {
        if (role.IsInverse || !collection.WasInitialized)
        {
            return;
        }

        Refuse(session, collection.Owner, "changed");
        if (!role.IsOneToMany || role is not IFilteredCollectionPersister)
        {
            return;
        }

        // The collection writes its key into the row of each child.
        var isNew = session.PersistenceContext.GetCollectionEntry(collection).LoadedPersister is null;
        var children = collection.Entries(role).Cast<object?>().Select(collection.GetElement);
        var added = children.Except(isNew ? [] : collection.Snapshot(), ReferenceEqualityComparer.Instance);
        foreach (var child in added)
        {
            if (child is null)
            {
                continue;
            }

            if (NHibernateUtil.IsInitialized(child) && session.PersistenceContext.IsEntryFor(Proxies.Unwrap(child)))
            {
                Refuse(session, Proxies.Unwrap(child), "moved");
                continue;
            }

            var entity = EntityModel.Find(session.Factory, role.ElementPersister.EntityName)!;
            RefuseStoredAsync(new QueryContext(session, IsAsync: false, default), entity, child, "moved")
                .GetResultSynchronously();
        }
    }

    /// <summary>
    /// Asks the database whether a filter hides the entity's row, and throws if so. It is for an entity that this
    /// session has not loaded, whose values cannot be trusted.
    /// </summary>
    public async ValueTask RefuseStoredAsync(QueryContext context, EntityModel entity, object given, string attempt)
    {
        foreach (var filter in model.Filters.OfType<HostFilter>())
        {
            if (await filter.HidesAnyAsync(context, entity, [entity.KeyOf(given)]).ConfigureAwait(false))
            {
                throw HiddenRows.Refusal(filter, context.Session, entity.Persister.EntityName, attempt);
            }
        }
    }

    private HostFilter? FilterOf(ISessionImplementor session, object? entity)
    {
        if (entity is null)
        {
            return null;
        }

        var entry = session.PersistenceContext.GetEntry(entity);
        if (entry is null || entry.Status is Status.Deleted or Status.Gone)
        {
            return null;
        }

        return HiddenRows.FilterOf(model.Filters, session, entity, entry);
    }

    private void Refuse(ISessionImplementor session, object? entity, string attempt)
    {
        if (FilterOf(session, entity) is { } filter)
        {
            throw HiddenRows.Refusal(filter, session, session.PersistenceContext.GetEntry(entity).EntityName, attempt);
        }
    }

    private async ValueTask<bool> RefuseDeleteAsync(QueryContext context, object entity)
    {
        var session = context.Session;
        if (session.PersistenceContext.IsEntryFor(entity))
        {
            // A row that is marked as deleted loses nothing when it is marked again.
            if (FilterOf(session, entity) is not SoftDeleteFilter)
            {
                Refuse(session, entity, "deleted");
            }
        }
        else if (AttachedRows.ModelOfStored(session, entity) is { } stored)
        {
            await RefuseStoredAsync(context, stored, entity, "deleted").ConfigureAwait(false);
        }

        return false;
    }
}
