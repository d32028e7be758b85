using System.Runtime.CompilerServices;
using NHibernate;
using NHibernate.Collection;
using NHibernate.Engine;

namespace OrmPatterns.NH.Mapping;

/// <summary>A loaded collection shows what a filter admitted at the time. When the filter or the rows change, it must be loaded anew.</summary>
internal static class FilteredCollections
{
    public static bool HaveChanges(ISession session, IReadOnlySet<string> roles) =>
        Of(session.GetSessionImplementation(), roles).Any(loaded => loaded.Collection.IsDirty);

    /// <summary>Makes the collections load again when they are next read. Changes must have been flushed.</summary>
    public static void Unload(ISession session, IReadOnlySet<string> roles)
    {
        var source = session.GetSessionImplementation();
        var queue = source.PersistenceContext.BatchFetchQueue;

        // A cached subselect repeats the filter of the query that it came from.
        queue.ClearSubselects();
        foreach (var (collection, entry) in Of(source, roles).Where(candidate => !candidate.Collection.IsDirty))
        {
            if (collection is AbstractPersistentCollection { WasInitialized: true } loaded)
            {
                IsInitialized(loaded) = false;
                queue.AddBatchLoadableCollection(loaded, entry);
            }

            // This clears the size that an extra-lazy collection has cached.
            collection.PostAction();
        }
    }

    // NHibernate has no way to unload a collection. Giving the owner a new one would drop what is added to the old.
    [UnsafeAccessor(UnsafeAccessorKind.Field, Name = "initialized")]
    private static extern ref bool IsInitialized(AbstractPersistentCollection collection);

    private static List<(IPersistentCollection Collection, CollectionEntry Entry)> Of(
        ISessionImplementor session,
        IReadOnlySet<string> roles
    )
    {
        var loaded = new List<(IPersistentCollection, CollectionEntry)>();
        foreach (System.Collections.DictionaryEntry pair in session.PersistenceContext.CollectionEntries)
        {
            if (
                pair
                    is {
                        Key: IPersistentCollection collection,
                        Value: CollectionEntry { LoadedPersister: { } persister } entry
                    }
                && roles.Contains(persister.Role)
            )
            {
                loaded.Add((collection, entry));
            }
        }

        return loaded;
    }
}
