using System.Collections.Concurrent;
using NHibernate.Engine;
using NHibernate.Event;
using NHibernate.Persister.Entity;
using OrmPatterns.NH.Mapping;

namespace OrmPatterns.NH.Features.Lifecycle;

/// <summary>An entity, never a proxy, with its mapped members by name.</summary>
internal readonly record struct HookContext(
    IEventSource Session,
    IEntityPersister Persister,
    object Entity,
    bool IsBulk = false
)
{
    public object? this[string member]
    {
        get => Persister.GetPropertyValue(Entity, IndexOf(member));
        set => Persister.SetPropertyValue(Entity, IndexOf(member), value);
    }

    public int IndexOf(string member) => Persister.EntityMetamodel.GetPropertyIndex(member);

    public string NameOf(string member) => $"{Names.Short(Persister.EntityName)}.{member}";
}

/// <summary>What a mapping helper does when an entity is saved, loaded, updated or deleted.</summary>
internal abstract class EntityHook
{
    /// <summary>Whether the row would be wrong without it, so that bulk inserts call it too.</summary>
    public virtual bool RunsInBulk => false;

    /// <summary>The member that it sets to the time of a write, which an upsert does too.</summary>
    public virtual string? StampedMember => null;

    /// <summary>The member that it gives a number once, which an upsert must not replace.</summary>
    public virtual string? AllottedMember => null;

    /// <summary>
    /// Whether it needs the id that an insert generates, so that a bulk insert must send each row by itself.
    /// </summary>
    public virtual bool NeedsGeneratedId => false;

    /// <summary>Whether a flush must look for changes in order to call <see cref="BeforeUpdate"/>.</summary>
    public virtual bool WatchesUpdates => false;

    /// <summary>Whether <see cref="AfterLoad"/> is needed. Loads are listened to only if some hook needs it.</summary>
    public virtual bool WatchesLoads => false;

    public virtual void BeforeSaveOrMerge(HookContext context) { }

    public virtual void AfterMerge(HookContext context, EntityEntry entry) { }

    public virtual void BeforeInsert(HookContext context) { }

    public virtual void AfterInsert(HookContext context, object id, object?[] state) { }

    /// <summary>For every loaded entity, changed or not.</summary>
    public virtual void BeforeFlush(HookContext context, EntityEntry entry) { }

    public virtual void BeforeUpdate(HookContext context, EntityEntry entry) { }

    public virtual void AfterUpdate(HookContext context, object?[] state) { }

    public virtual void BeforeDelete(HookContext context, EntityEntry? entry) { }

    public virtual void AfterLoad(HookContext context) { }
}

internal delegate void SaveObserver(HookContext context, bool isMerge);

/// <summary>The hooks of one database, by the class that declares them. They apply to its subclasses too.</summary>
internal sealed class EntityHooks
{
    private readonly List<(Type Entity, EntityHook Hook)> _registrations = [];
    private readonly ConcurrentDictionary<IEntityPersister, EntityHook[]> _byClass = new();

    public bool IsEmpty => _registrations.Count == 0;

    public bool WatchLoads => _registrations.Exists(registration => registration.Hook.WatchesLoads);

    /// <summary>Told of each entity that is passed to a save or a merge and is not in the session. Unlike hooks, they need no listener of NHibernate's replaced.</summary>
    public List<SaveObserver> SaveObservers { get; } = [];

    /// <summary>Told of the session's own entity after each merge.</summary>
    public List<Action<HookContext, EntityEntry>> MergeObservers { get; } = [];

    public static EntityHooks Of(MappingModel model) => model.Feature<EntityHooks>();

    public void Add(Type entity, EntityHook hook) => _registrations.Add((entity, hook));

    public EntityHook[] For(IEntityPersister persister) =>
        _byClass.GetOrAdd(
            persister,
            static (key, registrations) =>
                [
                    .. registrations
                        .Where(registration => registration.Entity.IsAssignableFrom(key.MappedClass))
                        .Select(registration => registration.Hook),
                ],
            _registrations
        );
}
