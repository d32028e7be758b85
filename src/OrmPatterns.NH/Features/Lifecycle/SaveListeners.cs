using System.Collections;
using System.Runtime.CompilerServices;
using NHibernate;
using NHibernate.Collection;
using NHibernate.Engine;
using NHibernate.Event;
using NHibernate.Event.Default;
using NHibernate.Persister.Entity;
using NHibernate.Proxy;
using NHibernate.Type;
using OrmPatterns.NH.Mapping;
using OrmPatterns.NH.Sessions.Connections;
using OrmPatterns.NH.Storage.Providers;

namespace OrmPatterns.NH.Features.Lifecycle;

/// <summary>Steps in wherever NHibernate saves a new entity, by whichever call or cascade.</summary>
internal sealed partial class SaveListeners(EntityHooks hooks)
    : ISaveOrUpdateEventListener,
        IMergeEventListener,
        IPersistEventListener
{
    // In a unit of work, the children of a new entity are new. With assigned ids, NHibernate would ask the database about each.
    private readonly ConditionalWeakTable<object, IEventSource> _newChildren = [];

    public static void Install(MappingModel model)
    {
        var eventListeners = model.Configuration.EventListeners;
        var shared = new SaveListeners(EntityHooks.Of(model));
        eventListeners.SaveEventListeners =
        [
            shared,
            .. Replace<ISaveOrUpdateEventListener, DefaultSaveEventListener>(
                eventListeners.SaveEventListeners,
                new Save(shared)
            ),
        ];
        eventListeners.SaveOrUpdateEventListeners =
        [
            shared,
            .. Replace<ISaveOrUpdateEventListener, DefaultSaveOrUpdateEventListener>(
                eventListeners.SaveOrUpdateEventListeners,
                new SaveOrUpdate(shared)
            ),
        ];
        eventListeners.MergeEventListeners =
        [
            shared,
            .. Replace<IMergeEventListener, DefaultMergeEventListener>(
                eventListeners.MergeEventListeners,
                new Merge(shared)
            ),
        ];
        eventListeners.UpdateEventListeners = [new Update(shared), .. eventListeners.UpdateEventListeners];
        eventListeners.PersistEventListeners =
        [
            shared,
            .. Replace<IPersistEventListener, DefaultPersistEventListener>(
                eventListeners.PersistEventListeners,
                new Persist(shared)
            ),
        ];
        eventListeners.PersistOnFlushEventListeners = Replace<
            IPersistEventListener,
            DefaultPersistOnFlushEventListener
        >(eventListeners.PersistOnFlushEventListeners, new PersistOnFlush(shared));

        T[] Replace<T, TDefault>(T[] listeners, T replacement)
        {
            if (
                !EntityHooks.Of(model).IsEmpty
                && !Array.Exists(listeners, listener => listener!.GetType() == typeof(TDefault))
            )
            {
                throw new MappingException(
                    $"The mapping helpers need {typeof(TDefault).Name}, which was replaced. Add your listener beside it with AppendListeners."
                );
            }

            return Array.ConvertAll(listeners, listener =>
                listener!.GetType() == typeof(TDefault) ? replacement : listener
            );
        }
    }

    public void OnSaveOrUpdate(SaveOrUpdateEvent @event)
    {
        if (Prepare(@event.Session, @event.Entity))
        {
            @event.Session.Save(@event.EntityName, @event.Entity);
        }
    }

    public Task OnSaveOrUpdateAsync(SaveOrUpdateEvent @event, CancellationToken cancellationToken) =>
        Prepare(@event.Session, @event.Entity)
            ? @event.Session.SaveAsync(@event.EntityName, @event.Entity, cancellationToken)
            : Task.CompletedTask;

    public void OnMerge(MergeEvent @event)
    {
        Prepare(@event.Session, @event.Original, isMerge: true);

        // The copy is given this key, which would go on referring to the entities of an earlier unit.
        if (
            @event.Session.Factory.TryGetEntityPersister(@event.Original.GetType().FullName) is { } persister
            && KeyReferences.HasReferences(persister)
            && !@event.Session.Contains(@event.Original)
            && persister.GetIdentifier(@event.Original) is { } id
        )
        {
            persister.SetIdentifier(@event.Original, KeyReferences.Attach(id, persister, @event.Session));
        }
    }

    public void OnMerge(MergeEvent @event, IDictionary copiedAlready) => OnMerge(@event);

    public Task OnMergeAsync(MergeEvent @event, CancellationToken cancellationToken) =>
        Synchronous.AsTask(OnMerge, @event);

    public Task OnMergeAsync(MergeEvent @event, IDictionary copiedAlready, CancellationToken cancellationToken) =>
        OnMergeAsync(@event, cancellationToken);

    public void OnPersist(PersistEvent @event) => Prepare(@event.Session, @event.Entity);

    public void OnPersist(PersistEvent @event, IDictionary createdAlready) => OnPersist(@event);

    public Task OnPersistAsync(PersistEvent @event, CancellationToken cancellationToken) =>
        Synchronous.AsTask(OnPersist, @event);

    public Task OnPersistAsync(PersistEvent @event, IDictionary createdAlready, CancellationToken cancellationToken) =>
        OnPersistAsync(@event, cancellationToken);

    /// <summary>
    /// Runs the hooks and observers for an entity that is not in the session. Returns whether it is known to be new.
    /// </summary>
    private bool Prepare(IEventSource session, object entity, bool isMerge = false)
    {
        if (entity is INHibernateProxy || session.PersistenceContext.IsEntryFor(entity))
        {
            return false;
        }

        if (session.Factory.TryGetEntityPersister(entity.GetType().FullName) is { } persister)
        {
            var context = new HookContext(session, persister, entity);
            foreach (var hook in hooks.For(persister))
            {
                hook.BeforeSaveOrMerge(context);
            }

            foreach (var observer in hooks.SaveObservers)
            {
                observer(context, isMerge);
            }
        }

        return _newChildren.TryGetValue(entity, out var marker) && _newChildren.Remove(entity) && marker == session;
    }

    /// <summary>
    /// Runs the insert hooks, and records the entity's new children. Returns false, which lets the insert go ahead.
    /// </summary>
    private bool BeforeInsert(object entity, IEntityPersister persister, IEventSource session, bool isCopy = false)
    {
        foreach (var hook in hooks.For(persister))
        {
            hook.BeforeInsert(new HookContext(session, persister, entity));
        }

        var ownsNewChildren =
            !isCopy
            && persister is { HasCascades: true, EntityMode: EntityMode.Poco }
            && ((ISession)session).Connection is ManagedConnection { BelongsToUnit: true };
        if (ownsNewChildren)
        {
            RecordNewChildren(entity, persister, session);
        }

        return false;
    }

    private void RecordNewChildren(object entity, IEntityPersister persister, IEventSource session)
    {
        for (var i = 0; i < persister.PropertyTypes.Length; i++)
        {
            var type = persister.PropertyTypes[i];
            var isOwned = type is CollectionType role
                ? session.Factory.GetCollectionPersister(role.Role).IsOneToMany
                : type is OneToOneType { IsNullable: true };
            if (!isOwned || !persister.PropertyCascadeStyles[i].DoCascade(CascadingAction.SaveUpdate))
            {
                continue;
            }

            var value = persister.GetPropertyValue(entity, i);
            if (value is null or IPersistentCollection)
            {
                continue;
            }

            var children = type.IsCollectionType
                ? ((value as IDictionary)?.Values ?? (IEnumerable)value).OfType<object>()
                : [value];
            foreach (var child in children)
            {
                if (child is not INHibernateProxy && ForeignKeys.IsTransientFast(null, child, session) is null)
                {
                    _newChildren.AddOrUpdate(child, session);
                }
            }
        }
    }
}
