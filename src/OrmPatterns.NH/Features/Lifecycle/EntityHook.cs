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

/// <summary>What a mapping helper does at the turns of an entity's life.</summary>
internal abstract class EntityHook
{
    /// <summary>Whether the row would be wrong without it, so that bulk inserts call it too.</summary>
    public virtual bool RunsInBulk => false;

    public virtual bool NeedsGeneratedId => false;

    public virtual bool WatchesUpdates => false;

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
    private readonly List<(Type Entity, EntityHook Hook)> _all = [];
    private readonly ConcurrentDictionary<IEntityPersister, EntityHook[]> _byClass = new();

    public bool IsEmpty => _all.Count == 0;

    public bool WatchLoads => _all.Exists(one => one.Hook.WatchesLoads);

    /// <summary>Told of each entity that is passed to a save or a merge and is not in the session. Unlike hooks, they need no listener of NHibernate's replaced.</summary>
    public List<SaveObserver> SaveObservers { get; } = [];

    public List<Action<HookContext, EntityEntry>> MergeObservers { get; } = [];

    public static EntityHooks Of(MappingModel model) => model.Feature<EntityHooks>();

    public void Add(Type entity, EntityHook hook) => _all.Add((entity, hook));

    public EntityHook[] For(IEntityPersister persister) =>
        _byClass.GetOrAdd(
            persister,
            static (key, all) =>
                [.. all.Where(one => one.Entity.IsAssignableFrom(key.MappedClass)).Select(one => one.Hook)],
            _all
        );
}
