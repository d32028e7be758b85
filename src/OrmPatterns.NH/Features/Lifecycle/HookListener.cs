using System.Collections;
using System.Runtime.CompilerServices;
using NHibernate;
using NHibernate.Collection;
using NHibernate.Engine;
using NHibernate.Event;
using NHibernate.Type;
using OrmPatterns.NH.Mapping;
using OrmPatterns.NH.Storage.Providers;

namespace OrmPatterns.NH.Features.Lifecycle;

/// <summary>Calls the hooks of stored entities. Updates are found before the flush, so that it also writes what the hooks change.</summary>
internal sealed class HookListener(EntityHooks hooks)
    : IFlushEventListener,
        IAutoFlushEventListener,
        IDeleteEventListener,
        IPostLoadEventListener,
        IPostInsertEventListener,
        IPostUpdateEventListener
{
    // A query may look for changes and then not flush. The hooks are not to run again for the same ones.
    private readonly ConditionalWeakTable<EntityEntry, object[]> _stateAfterHooks = [];

    public static void Install(MappingModel model)
    {
        if (EntityHooks.Of(model) is { IsEmpty: false } hooks)
        {
            var listeners = model.Configuration.EventListeners;
            var listener = new HookListener(hooks);
            listeners.FlushEventListeners = [listener, .. listeners.FlushEventListeners];
            listeners.AutoFlushEventListeners = [listener, .. listeners.AutoFlushEventListeners];
            listeners.DeleteEventListeners = [listener, .. listeners.DeleteEventListeners];
            if (hooks.WatchLoads)
            {
                listeners.PostLoadEventListeners = [.. listeners.PostLoadEventListeners, listener];
            }

            listeners.PostInsertEventListeners = [listener, .. listeners.PostInsertEventListeners];
            listeners.PostUpdateEventListeners = [listener, .. listeners.PostUpdateEventListeners];
        }
    }

    public void OnFlush(FlushEvent @event)
    {
        // A hook may change or load a further entity, such as a parent, so this repeats until no more have changed.
        var done = new HashSet<EntityEntry>(ReferenceEqualityComparer.Instance);
        int countBefore;
        do
        {
            countBefore = done.Count;
            foreach (var (context, entry) in Watched(@event.Session))
            {
                if (!done.Contains(entry) && RunFlushHooks(context, entry))
                {
                    done.Add(entry);
                }
            }
        } while (done.Count > countBefore);
    }

    public void OnAutoFlush(AutoFlushEvent @event)
    {
        if (!@event.Session.AutoFlushSuspended && ((ISession)@event.Session).FlushMode >= FlushMode.Auto)
        {
            OnFlush(@event);
        }
    }

    public void OnDelete(DeleteEvent @event)
    {
        var entity = @event.Session.PersistenceContext.UnproxyAndReassociate(@event.Entity);
        var entry = @event.Session.PersistenceContext.GetEntry(entity);
        if (entry?.Status is not (Status.Deleted or Status.Gone))
        {
            var context = new HookContext(
                @event.Session,
                entry?.Persister ?? @event.Session.GetEntityPersister(@event.EntityName, entity),
                entity
            );
            Array.ForEach(hooks.For(context.Persister), hook => hook.BeforeDelete(context, entry));
        }
    }

    public void OnDelete(DeleteEvent @event, ISet<object> transientEntities) => OnDelete(@event);

    public void OnPostLoad(PostLoadEvent @event)
    {
        foreach (var hook in hooks.For(@event.Persister))
        {
            hook.AfterLoad(new HookContext(@event.Session, @event.Persister, @event.Entity));
        }
    }

    public void OnPostInsert(PostInsertEvent @event) =>
        Array.ForEach(hooks.For(@event.Persister), hook =>
            hook.AfterInsert(new HookContext(@event.Session, @event.Persister, @event.Entity), @event.Id, @event.State)
        );

    public void OnPostUpdate(PostUpdateEvent @event)
    {
        if (@event.Session.PersistenceContext.GetEntry(@event.Entity) is { } entry)
        {
            _stateAfterHooks.Remove(entry);
        }

        Array.ForEach(hooks.For(@event.Persister), hook =>
            hook.AfterUpdate(new HookContext(@event.Session, @event.Persister, @event.Entity), @event.State)
        );
    }

    public Task OnFlushAsync(FlushEvent @event, CancellationToken cancellationToken) =>
        Synchronous.AsTask(OnFlush, @event);

    public Task OnAutoFlushAsync(AutoFlushEvent @event, CancellationToken cancellationToken) =>
        Synchronous.AsTask(OnAutoFlush, @event);

    public Task OnDeleteAsync(DeleteEvent @event, CancellationToken cancellationToken) =>
        Synchronous.AsTask(OnDelete, @event);

    public Task OnDeleteAsync(
        DeleteEvent @event,
        ISet<object> transientEntities,
        CancellationToken cancellationToken
    ) => Synchronous.AsTask(OnDelete, @event);

    public Task OnPostInsertAsync(PostInsertEvent @event, CancellationToken cancellationToken) =>
        Synchronous.AsTask(OnPostInsert, @event);

    public Task OnPostUpdateAsync(PostUpdateEvent @event, CancellationToken cancellationToken) =>
        Synchronous.AsTask(OnPostUpdate, @event);

    private List<(HookContext Context, EntityEntry Entry)> Watched(IEventSource session)
    {
        var watched = new List<(HookContext, EntityEntry)>();
        foreach (DictionaryEntry pair in session.PersistenceContext.EntityEntries)
        {
            if (pair.Value is EntityEntry { Status: Status.Loaded } entry && hooks.For(entry.Persister).Length > 0)
            {
                watched.Add((new HookContext(session, entry.Persister, pair.Key), entry));
            }
        }

        return watched;
    }

    /// <summary>Returns whether the entity had changed, so that its update hooks ran.</summary>
    private bool RunFlushHooks(HookContext context, EntityEntry entry)
    {
        var persister = entry.Persister;
        var entityHooks = hooks.For(persister);
        foreach (var hook in entityHooks)
        {
            hook.BeforeFlush(context, entry);
        }

        if (!Array.Exists(entityHooks, hook => hook.WatchesUpdates) || !HasChanged(context, entry))
        {
            return false;
        }

        foreach (var hook in entityHooks)
        {
            hook.BeforeUpdate(context, entry);
        }

        var state = persister.GetPropertyValues(context.Entity);
        TypeHelper.DeepCopy(state, persister.PropertyTypes, persister.PropertyCheckability, state, context.Session);
        _stateAfterHooks.AddOrUpdate(entry, state);
        return true;
    }

    private bool HasChanged(HookContext context, EntityEntry entry)
    {
        var values = entry.Persister.GetPropertyValues(context.Entity);
        if (_stateAfterHooks.TryGetValue(entry, out var seen))
        {
            return entry.Persister.FindDirty(values, seen, context.Entity, context.Session) is not null;
        }

        // Without a loaded state, the entity was attached with Update, and will be written.
        if (entry.LoadedState is null)
        {
            return true;
        }

        if (entry.Persister.FindDirty(values, entry.LoadedState, context.Entity, context.Session) is not null)
        {
            return true;
        }

        // A change of a collection that the entity writes itself counts too.
        return entry.ExistsInDatabase
            && values
                .OfType<IPersistentCollection>()
                .Any(items =>
                    items is { IsDirty: true, Role: { } role }
                    && !context.Session.Factory.GetCollectionPersister(role).IsInverse
                );
    }
}
