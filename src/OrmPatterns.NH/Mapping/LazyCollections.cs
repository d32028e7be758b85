using System.Collections;
using System.Runtime.CompilerServices;
using NHibernate;
using NHibernate.Collection;
using NHibernate.Collection.Generic;
using NHibernate.Engine;
using NHibernate.Persister.Collection;

namespace OrmPatterns.NH.Mapping;

/// <summary>What the library's collections do before they are read or changed.</summary>
internal static class LazyCollections
{
    /// <summary>
    /// Brings the filters up to date, and throws if the collection would have to load after its session has let it
    /// go.
    /// </summary>
    /// <param name="collection">The collection.</param>
    /// <param name="session">Its session, if it has one.</param>
    /// <param name="needsRows">False where it can answer without the database.</param>
    public static void BeforeUse(
        AbstractPersistentCollection collection,
        ISessionImplementor? session,
        bool needsRows = true
    )
    {
        // Asking a session for its context makes it read the filters' values, and a new value unloads the collection.
        if (
            session is { IsOpen: true, Factory.TransactionFactory: IFilterWatcher watcher }
            && collection.Role is { } role
            && watcher.Watches(role)
        )
        {
            _ = session.PersistenceContext;
        }

        if (
            needsRows
            && !collection.WasInitialized
            && !(session is { IsOpen: true } && session.PersistenceContext.ContainsCollection(collection))
        )
        {
            throw NotLoaded(collection);
        }
    }

    private static LazyInitializationException NotLoaded(AbstractPersistentCollection collection)
    {
        var role = collection.Role ?? "A collection";
        var failure = new LazyInitializationException(
            $"{string.Join('.', role.Split('.', '+').TakeLast(2))} was not loaded, and its entity has left its unit of work. "
                + "Load it there with a fetch plan, or find the entity again in this unit."
        );

        // The constructor that takes these would put the id, which is data, into the message and the log.
        EntityNameOf(failure) = NHibernate.Util.StringHelper.Qualifier(role);
        EntityIdOf(failure) = collection.Key;
        return failure;
    }

    [UnsafeAccessor(UnsafeAccessorKind.Field, Name = "<EntityName>k__BackingField")]
    private static extern ref string EntityNameOf(LazyInitializationException failure);

    [UnsafeAccessor(UnsafeAccessorKind.Field, Name = "<EntityId>k__BackingField")]
    private static extern ref object EntityIdOf(LazyInitializationException failure);
}

/// <summary>Keeps the filters of sessions up to date.</summary>
internal interface IFilterWatcher
{
    /// <summary>Whether a filter with a value restricts the collection.</summary>
    bool Watches(string role);
}

/// <summary>A list that can keep a row for an element that is null.</summary>
internal interface INullableList
{
    bool StoresNulls { set; }
}

/// <summary>The persister of a collection of which a filter may hide elements.</summary>
internal interface IFilteredCollectionPersister
{
    bool HidesElements(ISessionImplementor session);
}

[Serializable]
internal sealed class LazyBag<T> : PersistentGenericBag<T>
{
    public LazyBag(ISessionImplementor session)
        : base(session) { }

    public LazyBag(ISessionImplementor session, IEnumerable<T> elements)
        : base(session, elements) { }

    protected override bool ReadSize()
    {
        LazyCollections.BeforeUse(this, Session, needsRows: CachedSize < 0);
        return base.ReadSize();
    }

    protected override bool? ReadElementExistence<TItem>(TItem element, out bool? existsInDb)
    {
        LazyCollections.BeforeUse(this, Session);
        return base.ReadElementExistence(element, out existsInDb);
    }

    protected override void Initialize(bool writing)
    {
        LazyCollections.BeforeUse(this, Session);
        base.Initialize(writing);
    }
}

[Serializable]
internal sealed class LazySet<T> : PersistentGenericSet<T>
{
    public LazySet(ISessionImplementor session)
        : base(session) { }

    public LazySet(ISessionImplementor session, ISet<T> elements)
        : base(session, elements) { }

    protected override bool ReadSize()
    {
        LazyCollections.BeforeUse(this, Session, needsRows: CachedSize < 0);
        return base.ReadSize();
    }

    protected override bool? ReadElementExistence<TItem>(TItem element, out bool? existsInDb)
    {
        LazyCollections.BeforeUse(this, Session);
        return base.ReadElementExistence(element, out existsInDb);
    }

    protected override void Initialize(bool writing)
    {
        LazyCollections.BeforeUse(this, Session);
        base.Initialize(writing);
    }
}

[Serializable]
internal sealed class LazyMap<TKey, TValue> : PersistentGenericMap<TKey, TValue>
{
    public LazyMap(ISessionImplementor session)
        : base(session) { }

    public LazyMap(ISessionImplementor session, IDictionary<TKey, TValue> entries)
        : base(session, entries) { }

    protected override bool ReadSize()
    {
        LazyCollections.BeforeUse(this, Session, needsRows: CachedSize < 0);
        return base.ReadSize();
    }

    protected override bool? ReadKeyExistence<TMapKey, TMapValue>(TMapKey elementKey)
    {
        LazyCollections.BeforeUse(this, Session);
        return base.ReadKeyExistence<TMapKey, TMapValue>(elementKey);
    }

    protected override bool? TryReadElementByKey<TMapKey, TMapValue>(
        TMapKey elementKey,
        out TMapValue element,
        out bool? existsInDb
    )
    {
        LazyCollections.BeforeUse(this, Session);
        return base.TryReadElementByKey(elementKey, out element, out existsInDb);
    }

    protected override void Initialize(bool writing)
    {
        LazyCollections.BeforeUse(this, Session);
        base.Initialize(writing);
    }
}

[Serializable]
internal sealed class LazyList<T> : PersistentGenericList<T>, IList<T>, IList, INullableList
{
    public LazyList(ISessionImplementor session)
        : base(session) { }

    public LazyList(ISessionImplementor session, IList<T> elements)
        : base(session, elements) { }

    public bool StoresNulls { get; set; }

    /// <summary>Loads an extra-lazy list that writes its own rows. NHibernate would queue the removal, and never send it.</summary>
    void IList<T>.RemoveAt(int index)
    {
        if (!PutQueueEnabled)
        {
            Read();
        }

        RemoveAt(index);
    }

    void IList.RemoveAt(int index) => ((IList<T>)this).RemoveAt(index);

    public override bool EntryExists(object entry, int i) => StoresNulls || base.EntryExists(entry, i);

    /// <summary>
    /// Whether to rewrite the whole list. NHibernate's updates by position take a null for a missing row, and know
    /// nothing of hidden rows.
    /// </summary>
    public override bool NeedsRecreate(ICollectionPersister persister) => StoresNulls || HidesElements(persister);

    public override bool EndRead(ICollectionPersister persister)
    {
        // Each hidden element has left a gap.
        if (HidesElements(persister))
        {
            WrappedList = [.. WrappedList.Where(element => element is not null)];
        }

        return base.EndRead(persister);
    }

    protected override bool ReadSize()
    {
        LazyCollections.BeforeUse(this, Session, needsRows: CachedSize < 0);
        return base.ReadSize();
    }

    protected override bool? ReadElementExistence<TItem>(TItem element, out bool? existsInDb)
    {
        LazyCollections.BeforeUse(this, Session);
        return base.ReadElementExistence(element, out existsInDb);
    }

    protected override bool? TryReadElementAtIndex<TItem>(int index, out TItem element)
    {
        LazyCollections.BeforeUse(this, Session);
        return base.TryReadElementAtIndex(index, out element);
    }

    protected override void Initialize(bool writing)
    {
        LazyCollections.BeforeUse(this, Session);
        base.Initialize(writing);
    }

    private bool HidesElements(ICollectionPersister persister) =>
        persister is IFilteredCollectionPersister filtered && filtered.HidesElements(Session);
}
