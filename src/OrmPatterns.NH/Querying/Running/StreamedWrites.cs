using System.Collections;
using NHibernate;
using NHibernate.Engine;

namespace OrmPatterns.NH.Querying;

/// <summary>
/// The rows that a stream has written and may meet again, such as a parent that its statement joins. The statement
/// shows them as they were when it began, so a second change would undo the first.
/// </summary>
internal sealed class StreamedWrites
{
    private readonly HashSet<EntityKey> _written = [];

    /// <summary>To be called when a chunk has been flushed. Returns whether any row that was handed over may come again.</summary>
    /// <param name="stream">The stream's session.</param>
    /// <param name="results">What the stream has given for that chunk.</param>
    /// <param name="handedOver">The rows whose changes the unit's own objects have taken.</param>
    public bool Record(ISessionImplementor stream, IEnumerable results, List<EntityKey> handedOver)
    {
        var entries = stream.PersistenceContext.EntityEntries.Values.Cast<EntityEntry>().ToList();
        var written = entries
            .Where(entry => entry.LockMode == LockMode.Write)
            .Select(entry => entry.EntityKey)
            .Concat(handedOver)
            .ToList();
        if (written.Count == 0)
        {
            return false;
        }

        // A class that comes only as the result comes once a row. Leaving it out keeps the memory flat.
        var ofResults = results.OfType<object>().Select(stream.PersistenceContext.GetEntry).ToHashSet();
        var recurring = entries.Except(ofResults).Select(entry => entry.Persister.RootEntityName).ToHashSet();
        _written.UnionWith(
            written.Where(key => recurring.Contains(stream.Factory.GetEntityPersister(key.EntityName).RootEntityName))
        );
        return handedOver.Exists(_written.Contains);
    }

    /// <summary>Reads again those entities of a new chunk that an earlier one has written.</summary>
    public async ValueTask RefreshAsync(QueryContext stream)
    {
        if (_written.Count == 0)
        {
            return;
        }

        var stale = stream
            .Session.PersistenceContext.EntityEntries.Values.Cast<EntityEntry>()
            .Where(entry => _written.Contains(entry.EntityKey))
            .ToHashSet();
        if (stale.Count > 0)
        {
            var tables = stale.SelectMany(entry => entry.Persister.QuerySpaces).ToHashSet();
            await new StaleObjects(stream, tables).ReloadAsync(stale).ConfigureAwait(false);
        }
    }
}
