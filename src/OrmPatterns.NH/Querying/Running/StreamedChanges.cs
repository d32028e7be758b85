using System.Collections;
using NHibernate.Engine;

namespace OrmPatterns.NH.Querying;

/// <summary>A row can be loaded both by a stream and by its unit of work. Were both objects written, the later would undo the other's changes.</summary>
internal static class StreamedChanges
{
    /// <summary>Moves what was changed on streamed entities to the unit's own objects of those rows.</summary>
    public static void HandOver(ISessionImplementor stream, ISessionImplementor unit)
    {
        var shared = new List<(object Streamed, EntityEntry Entry, object Own)>();
        foreach (DictionaryEntry pair in stream.PersistenceContext.EntityEntries)
        {
            if (
                pair.Value is EntityEntry { Status: Status.Loaded, LoadedState: not null } entry
                && unit.PersistenceContext.GetEntity(entry.EntityKey) is { } own
            )
            {
                shared.Add((pair.Key, entry, own));
            }
        }

        foreach (var (streamed, entry, own) in shared)
        {
            var persister = entry.Persister;
            var values = entry.Persister.GetPropertyValues(streamed);
            foreach (var i in persister.FindDirty(values, entry.LoadedState, streamed, stream) ?? [])
            {
                var type = persister.PropertyTypes[i];
                persister.SetPropertyValue(
                    own,
                    i,
                    type.Assemble(type.Disassemble(values[i], stream, streamed), unit, own)
                );
                entry.LoadedState[i] = type.DeepCopy(values[i], stream.Factory);
            }
        }
    }
}
