using System.Collections;
using NHibernate.Collection;
using NHibernate.Engine;
using NHibernate.Persister.Entity;
using OrmPatterns.NH.Sessions.Connections;

namespace OrmPatterns.NH.Sessions.UnitsOfWork;

/// <summary>Finds a change that a session would write, without the cascades and side effects of a flush.</summary>
internal static class PendingChanges
{
    /// <summary>Throws if the session has a pending change while its unit of work may not write.</summary>
    public static void Refuse(ISessionImplementor session, ConnectionLease lease)
    {
        if (lease.WriteRefusal is { } refuse && Describe(session) is { } change)
        {
            throw refuse(change);
        }
    }

    /// <summary>The name of an entity that a failed load has left without its values, or null.</summary>
    public static string? HalfLoaded(ISessionImplementor session)
    {
        if (!session.IsOpen || !session.PersistenceContext.IsLoadFinished)
        {
            return null;
        }

        foreach (DictionaryEntry pair in session.PersistenceContext.EntityEntries)
        {
            if (pair.Value is EntityEntry { Status: Status.Loading } entry)
            {
                return entry.EntityName;
            }
        }

        return null;
    }

    private static string? Describe(ISessionImplementor session)
    {
        var checks = ((ManagedConnection)session.Connection).Owner is UnitOfWork unit ? unit.Source.Unchanged : null;
        foreach (DictionaryEntry pair in session.PersistenceContext.EntityEntries)
        {
            var entry = (EntityEntry)pair.Value!;
            if (Describe(pair.Key, entry, session, checks) is { } change)
            {
                return Names.Short(entry.EntityName) + change;
            }
        }

        foreach (DictionaryEntry pair in session.PersistenceContext.CollectionEntries)
        {
            if (
                pair is
                {
                    Key: IPersistentCollection { IsDirty: true },
                    Value: CollectionEntry { LoadedPersister: { } persister }
                }
            )
            {
                return $"{Names.Short(persister.OwnerEntityPersister.EntityName)}.{Names.Short(persister.Role)} was changed";
            }
        }

        return null;
    }

    private static string? Describe(
        object entity,
        EntityEntry entry,
        ISessionImplementor session,
        UnchangedChecks? checks
    )
    {
        if (entry.Status == Status.Deleted)
        {
            return " was deleted";
        }

        if (entry.Status != Status.Loaded)
        {
            return null;
        }

        if (!entry.ExistsInDatabase || entry.LoadedState is null)
        {
            return " was saved";
        }

        var persister = entry.Persister;
        var check = checks?.For(persister);
        if (check?.Holds(entity, entry.LoadedState) == true)
        {
            return null;
        }

        var values = persister.GetPropertyValues(entity);
        var changed = persister.FindDirty(values, entry.LoadedState, entity, session)?[0] ?? -1;
        if (changed < 0 && persister.HasCollections)
        {
            changed = IndexOfReplacedCollection(persister, entity, values, entry.LoadedState, check);
        }

        if (changed < 0)
        {
            return null;
        }

        return entry.LoadedState[changed] is null && values[changed] is ValueType
            ? $".{persister.PropertyNames[changed]} was changed from null (loading does that to a member that cannot hold null: make it nullable, or fill its column)"
            : $".{persister.PropertyNames[changed]} was changed";
    }

    /// <summary>The index of the first property that was given another collection, or -1.</summary>
    private static int IndexOfReplacedCollection(
        IEntityPersister persister,
        object entity,
        object[] values,
        object[] loadedState,
        UnchangedCheck? check
    )
    {
        for (var i = 0; i < values.Length; i++)
        {
            var differs = loadedState[i] is IPersistentCollection && !ReferenceEquals(values[i], loadedState[i]);

            // A getter that wraps or copies its collection gives another object each time, which is no change.
            if (
                differs
                && ReferenceEquals(values[i], persister.GetPropertyValue(entity, i))
                && check?.IsQueryOnly(i) != true
            )
            {
                return i;
            }
        }

        return -1;
    }
}
