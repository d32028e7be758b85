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
        var all = model.Configuration.EventListeners;
        var own = new HiddenRowGuard(model);
        own.Install(model.Configuration);
        all.PreUpdateEventListeners = [own, .. all.PreUpdateEventListeners];
        all.PreCollectionRemoveEventListeners = [own, .. all.PreCollectionRemoveEventListeners];
        model.Feature<DeleteRules>().Add(own.RefuseDeleteAsync);
    }

    public bool OnPreUpdate(PreUpdateEvent @event)
    {
        if (@event.Session is { } session && FilterOf(session, @event.Entity) is { } filter)
        {
            // A change of an inverse collection raises the version of its owner, and writes nothing else.
            var changed = @event.OldState is null
                ? null
                : @event.Persister.FindDirty(@event.State, @event.OldState, @event.Entity, session) ?? [];
            if (filter is TenantFilter || changed is null || changed.Any(i => i != @event.Persister.VersionProperty))
            {
                throw HiddenRows.Refusal(filter, session, @event.Persister.EntityName, "changed");
            }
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
        foreach (var child in children.Except(isNew ? [] : collection.Snapshot(), ReferenceEqualityComparer.Instance))
        {
            if (
                child is null
                || (NHibernateUtil.IsInitialized(child) && session.PersistenceContext.IsEntryFor(Proxies.Unwrap(child)))
            )
            {
                Refuse(session, child is null ? null : Proxies.Unwrap(child), "moved");
                continue;
            }

            var entity = EntityModel.Find(session.Factory, role.ElementPersister.EntityName)!;
            RefuseStoredAsync(new QueryContext(session, IsAsync: false, default), entity, child, "moved")
                .GetResultSynchronously();
        }
    }

    /// <summary>For an entity whose values do not come from this session, and so prove nothing.</summary>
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

    private HostFilter? FilterOf(ISessionImplementor session, object? entity) =>
        entity is not null
        && session.PersistenceContext.GetEntry(entity) is { Status: not (Status.Deleted or Status.Gone) } entry
            ? HiddenRows.FilterOf(model.Filters, session, entity, entry)
            : null;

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
