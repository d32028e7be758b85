using System.Collections;
using NHibernate.Engine;

namespace OrmPatterns.NH.Querying;

/// <summary>
/// Reconciles a row that both a stream and its unit of work have loaded. If both objects were written, the later write
/// would undo the earlier.
/// </summary>
internal static class StreamedChanges
{
    /// <summary>Moves what was changed on streamed entities to the unit's own objects of those rows, and returns their keys.</summary>
    public static List<EntityKey> HandOver(ISessionImplementor stream, ISessionImplementor unit)
    {
        var changed = new List<EntityKey>();
        var shared = new List<(object Streamed, EntityEntry Entry, object UnitEntity)>();
        foreach (DictionaryEntry pair in stream.PersistenceContext.EntityEntries)
        {
            if (
                pair.Value is EntityEntry { Status: Status.Loaded, LoadedState: not null } entry
                && unit.PersistenceContext.GetEntity(entry.EntityKey) is { } unitEntity
            )
            {
                shared.Add((pair.Key, entry, unitEntity));
            }
        }

        foreach (var (streamed, entry, unitEntity) in shared)
        {
            var persister = entry.Persister;
            var values = entry.Persister.GetPropertyValues(streamed);
            foreach (var i in persister.FindDirty(values, entry.LoadedState, streamed, stream) ?? [])
            {
                var type = persister.PropertyTypes[i];
                persister.SetPropertyValue(
                    unitEntity,
                    i,
                    type.Assemble(type.Disassemble(values[i], stream, streamed), unit, unitEntity)
                );
                entry.LoadedState[i] = type.DeepCopy(values[i], stream.Factory);
                changed.Add(entry.EntityKey);
            }
        }

        return changed;
    }
}
