using NHibernate;
using NHibernate.Collection;
using NHibernate.Engine;
using NHibernate.Event;
using NHibernate.Mapping;
using NHibernate.Persister.Collection;
using NHibernate.Type;
using OrmPatterns.NH.Features.Lifecycle;
using OrmPatterns.NH.Mapping;
using OrmPatterns.NH.Querying;
using OrmPatterns.NH.Sessions.Connections;
using OrmPatterns.NH.Storage.Providers;

namespace OrmPatterns.NH.Features.Associations;

/// <summary>Evicts a cached collection when its rows change from the other side. NHibernate does so only when the collection itself is changed.</summary>
internal sealed class CachedCollections
    : CollectionWriteListener,
        IPostInsertEventListener,
        IPostUpdateEventListener,
        IPostDeleteEventListener,
        IPreCollectionRemoveEventListener
{
    private readonly List<CachedRole> _roles = [];

    public static void Install(MappingModel model)
    {
        var listener = new CachedCollections();
        foreach (var collection in model.Configuration.CollectionMappings)
        {
            if (collection.CacheConcurrencyStrategy is not null)
            {
                listener._roles.Add(new CachedRole(collection, ParentReferenceOf(collection)));
            }
        }

        if (listener._roles.Count > 0)
        {
            var listeners = model.Configuration.EventListeners;
            listener.Install(model.Configuration);
            listeners.PreCollectionRemoveEventListeners = [.. listeners.PreCollectionRemoveEventListeners, listener];
            listeners.PostInsertEventListeners = [.. listeners.PostInsertEventListeners, listener];
            listeners.PostUpdateEventListeners = [.. listeners.PostUpdateEventListeners, listener];
            listeners.PostDeleteEventListeners = [.. listeners.PostDeleteEventListeners, listener];
        }
    }

    public void OnPostInsert(PostInsertEvent @event) => RowChanged(@event, before: null, @event.State);

    public void OnPostUpdate(PostUpdateEvent @event) => RowChanged(@event, @event.OldState, @event.State);

    public void OnPostDelete(PostDeleteEvent @event) => RowChanged(@event, @event.DeletedState, after: null);

    public void OnPreRemoveCollection(PreCollectionRemoveEvent @event)
    {
        if (
            @event.Collection?.Role is { } role
            && @event.Session.Factory.GetCollectionPersister(role) is AbstractCollectionPersister persister
        )
        {
            BeforeWrite(@event.Session, @event.Collection, persister);
        }
    }

    public Task OnPostInsertAsync(PostInsertEvent @event, CancellationToken cancellationToken) =>
        Synchronous.AsTask(OnPostInsert, @event);

    public Task OnPostUpdateAsync(PostUpdateEvent @event, CancellationToken cancellationToken) =>
        Synchronous.AsTask(OnPostUpdate, @event);

    public Task OnPostDeleteAsync(PostDeleteEvent @event, CancellationToken cancellationToken) =>
        Synchronous.AsTask(OnPostDelete, @event);

    public Task OnPreRemoveCollectionAsync(PreCollectionRemoveEvent @event, CancellationToken cancellationToken) =>
        Synchronous.AsTask(OnPreRemoveCollection, @event);

    protected override void BeforeWrite(
        IEventSource session,
        IPersistentCollection collection,
        AbstractCollectionPersister role
    )
    {
        if (role.IsInverse)
        {
            return;
        }

        // A one-way collection may take a child from an owner that the session has not loaded.
        var table = _roles.Find(cached => cached.Mapping.Role == role.Role)?.Mapping.CollectionTable;
        foreach (var cached in _roles.Where(cached => cached.Mapping.Role != role.Role || role.IsOneToMany))
        {
            if (
                cached.Mapping.CollectionTable == table
                || cached.PersisterIn(session).CollectionSpaces.Intersect(role.CollectionSpaces).Any()
            )
            {
                EvictAll(session, cached.PersisterIn(session));
            }
        }
    }

    /// <summary>The child's reference that writes the key of a one-to-many, if it has one.</summary>
    private static MappedMember? ParentReferenceOf(Collection collection)
    {
        var child = (collection.Element as OneToMany)?.AssociatedClass;
        if (child is null || collection.ReferencedPropertyName is not null)
        {
            return null;
        }

        return MappedMember
            .Of(child)
            .FirstOrDefault(member =>
                member.Value is ManyToOne
                && member.IsWritten
                && member.Value.ColumnIterator.SequenceEqual(collection.Key.ColumnIterator)
            );
    }

    private static void EvictAll(IEventSource session, ICollectionPersister role)
    {
        if (role.HasCache)
        {
            // Until the commit, the cache is right for all others. This session must neither read it nor put its own view there.
            ((ISession)session).CacheMode = CacheMode.Ignore;
            var connection = (ManagedConnection)((ISession)session).Connection;
            session.ActionQueue.RegisterProcess(
                new CollectionEviction(connection.Source, session.Factory, [role.Role])
            );
        }
    }

    private static void Evict(IEventSource session, ICollectionPersister role, object? parent)
    {
        if (parent is null || !role.HasCache)
        {
            return;
        }

        var id = ForeignKeys.GetEntityIdentifierIfNotUnsaved(role.OwnerEntityPersister.EntityName, parent, session);
        var key = session.GenerateCacheKey(id, role.KeyType, role.Role);
        CacheEntryEviction.Start(session, role.Cache, key);
    }

    private void RowChanged(AbstractPostDatabaseOperationEvent change, object?[]? before, object?[]? after)
    {
        var session = change.Session;
        foreach (var cached in _roles)
        {
            var role = cached.PersisterIn(session);
            var isElement =
                role.ElementType is EntityType element && element.ReturnedClass.IsInstanceOfType(change.Entity);
            var isRow = role.IsOneToMany
                ? isElement
                : role.CollectionSpaces.Intersect(change.Persister.QuerySpaces).Any();
            var isBlindUpdate = change is PostUpdateEvent && before is null;
            if (isRow && cached.Parent is not null && !isBlindUpdate)
            {
                var from = cached.ParentIn(before, change);
                var to = cached.ParentIn(after, change);
                if (!ReferenceEquals(from, to) || cached.DependsOnValues)
                {
                    Evict(session, role, from);
                    Evict(session, role, ReferenceEquals(from, to) ? null : to);
                }
            }
            else if (
                (isRow && (role.IsInverse || cached.DependsOnValues || !role.IsOneToMany))
                || (isElement && (after is null || cached.DependsOnValues))
            )
            {
                EvictAll(session, role);
            }
        }
    }

    private sealed record CachedRole(Collection Mapping, MappedMember? Parent)
    {
        /// <summary>Whether a change of an element can alter its place in the collection, or whether it belongs there.</summary>
        public bool DependsOnValues { get; } =
            !string.IsNullOrEmpty(
                Mapping.Where + Mapping.OrderBy + Mapping.ManyToManyWhere + Mapping.ManyToManyOrdering
            ) || Mapping is { IsInverse: true, IsIndexed: true };

        public ICollectionPersister PersisterIn(ISessionImplementor session) =>
            session.Factory.GetCollectionPersister(Mapping.Role);

        public object? ParentIn(object?[]? state, AbstractPostDatabaseOperationEvent change)
        {
            if (state is null)
            {
                return null;
            }

            return Parent!.IsKey ? Parent.Get(change.Entity) : Parent.GetFrom(state, change.Persister);
        }
    }
}
