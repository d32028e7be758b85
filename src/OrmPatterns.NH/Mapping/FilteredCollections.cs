using NHibernate;
using NHibernate.Collection;
using NHibernate.Engine;
using NHibernate.Type;

namespace OrmPatterns.NH.Mapping;

/// <summary>A loaded collection shows what a filter admitted at the time. When the filter changes, it must be loaded anew.</summary>
internal static class FilteredCollections
{
    public static bool HaveChanges(ISession session, IReadOnlySet<string> roles) =>
        Loaded(session.GetSessionImplementation(), roles).Any(loaded => loaded.Collection.IsDirty);

    /// <summary>Gives each owner an unloaded collection in place of its loaded one. Changes must have been flushed.</summary>
    public static void Unload(ISession session, IReadOnlySet<string> roles)
    {
        var source = session.GetSessionImplementation();
        var context = source.PersistenceContext;

        // A kept subselect repeats the filter of the query that it came from.
        context.BatchFetchQueue.ClearSubselects();
        foreach (var (collection, entry) in Loaded(source, roles).Where(loaded => !loaded.Collection.IsDirty))
        {
            if (context.GetEntry(collection.Owner) is not { Status: Status.Loaded or Status.ReadOnly } owner)
            {
                continue;
            }

            collection.UnsetSession(source);
            context.CollectionEntries.Remove(collection);
            context.CollectionsByKey.Remove(new CollectionKey(entry.LoadedPersister, entry.LoadedKey));
            var unloaded = entry.LoadedPersister.CollectionType.GetCollection(entry.LoadedKey, source, collection.Owner);

            var values = owner.Persister.GetPropertyValues(collection.Owner);
            if (Replace(values, owner.Persister.PropertyTypes, collection, unloaded) is >= 0 and var index)
            {
                owner.Persister.SetPropertyValue(collection.Owner, index, values[index]);
            }

            Replace(owner.LoadedState ?? [], owner.Persister.PropertyTypes, collection, unloaded);
        }
    }

    private static List<(IPersistentCollection Collection, CollectionEntry Entry)> Loaded(ISessionImplementor session, IReadOnlySet<string> roles)
    {
        var loaded = new List<(IPersistentCollection, CollectionEntry)>();
        foreach (System.Collections.DictionaryEntry pair in session.PersistenceContext.CollectionEntries)
        {
            if (pair is { Key: IPersistentCollection collection, Value: CollectionEntry { LoadedPersister: { } persister } entry }
                && (collection.WasInitialized || collection.IsDirty)
                && roles.Contains(persister.Role))
            {
                loaded.Add((collection, entry));
            }
        }

        return loaded;
    }

    /// <summary>Returns the index of the value that is, or whose component holds, the old collection.</summary>
    private static int Replace(object?[] values, IType[] types, object old, object replacement)
    {
        for (var i = 0; i < values.Length; i++)
        {
            if (ReferenceEquals(values[i], old))
            {
                values[i] = replacement;
                return i;
            }

            if (types[i] is ComponentType component && values[i] is { } value && component.GetPropertyValues(value) is var parts
                && Replace(parts, component.Subtypes, old, replacement) >= 0)
            {
                component.SetPropertyValues(value, parts);
                return i;
            }
        }

        return -1;
    }
}
