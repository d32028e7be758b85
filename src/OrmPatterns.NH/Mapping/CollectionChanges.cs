using System.Collections;
using NHibernate.Collection;
using NHibernate.Engine;
using NHibernate.Type;

namespace OrmPatterns.NH.Mapping;

/// <summary>Compares a collection with what it held when it was loaded or last flushed. It loads nothing.</summary>
internal static class CollectionChanges
{
    /// <summary>
    /// The elements that are in memory. Of a collection that is not loaded, those are the queued additions.
    /// </summary>
    public static IEnumerable<object> Elements(
        this MappedMember member,
        object? collection,
        ISessionImplementor session
    ) =>
        collection switch
        {
            null => [],
            IPersistentCollection { WasInitialized: false } lazy => lazy.HasQueuedOperations
                ? lazy.QueuedAdditionIterator.OfType<object>()
                : [],
            _ => ((CollectionType)member.Type).GetElementsIterator(collection, session).OfType<object>(),
        };

    /// <summary>The elements as they were last loaded or flushed. A collection that is new or not loaded has none.</summary>
    public static IEnumerable<object?> Snapshot(this IPersistentCollection? collection)
    {
        var snapshot = collection is { WasInitialized: true, Role: not null } ? collection.StoredSnapshot : null;
        return ((snapshot as IDictionary)?.Values ?? snapshot as IEnumerable)?.Cast<object?>() ?? [];
    }

    /// <summary>What was added and removed. Null where nothing can have been.</summary>
    public static (List<object> Added, List<object> Removed)? ChangesOf(
        this MappedMember member,
        object owner,
        EntityEntry entry,
        ISessionImplementor session
    )
    {
        var collection = member.Get(owner);
        if (collection is null or IPersistentCollection { IsDirty: false, IsDirectlyAccessible: false })
        {
            return null;
        }

        var stored = collection as IPersistentCollection ?? member.GetStored(owner, entry);
        var isNew =
            stored is IPersistentCollection wrapped
            && session.PersistenceContext.GetCollectionEntry(wrapped)?.LoadedPersister is null;
        var before = isNew ? [] : Snapshot(stored as IPersistentCollection).OfType<object>().ToList();
        var now = member.Elements(collection, session).ToList();
        return (
            [.. now.Except(before, ReferenceEqualityComparer.Instance)!],
            [.. before.Except(now, ReferenceEqualityComparer.Instance)!]
        );
    }
}
