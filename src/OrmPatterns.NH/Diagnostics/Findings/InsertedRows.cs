using OrmPatterns.NH.Querying;

namespace OrmPatterns.NH.Diagnostics.Findings;

/// <summary>The rows that one piece of work has inserted into one table, to tell whether an update is of one of them.</summary>
internal sealed class InsertedRows
{
    private const int MaxRows = 10_000;

    private readonly List<(NormalizedSql Sql, int[]? Values, int? GeneratedId)> _rows = [];

    // By the text of an update: the keys by which it would find the rows, and how many rows are in there so far.
    private readonly Dictionary<string, (HashSet<int> Keys, int Count, bool HasUnknown)> _byUpdate = [];
    private long _unclaimed;

    public void Add(in Execution insert)
    {
        _unclaimed++;
        if (_rows.Count < MaxRows)
        {
            _rows.Add((insert.Shape, insert.Values, null));
        }
    }

    public void RecordGeneratedId(int hash) => _rows[^1] = _rows[^1] with { GeneratedId = hash };

    /// <summary>
    /// Whether the update is of an inserted row. If the keys are unknown, it is assumed to be, unless the table was
    /// also read.
    /// </summary>
    public bool AreUpdatedBy(in Execution update, bool tableWasRead)
    {
        var (keys, count, hasUnknown) = _byUpdate.TryGetValue(update.Shape.Text, out var cached)
            ? cached
            : ([], 0, false);
        for (; count < _rows.Count; count++)
        {
            if (KeyOf(_rows[count], update.Shape) is { } key)
            {
                keys.Add(key);
            }
            else
            {
                hasUnknown = true;
            }
        }

        _byUpdate[update.Shape.Text] = (keys, count, hasUnknown);
        if (update.Values is not null && keys.Contains(update.Hash(SlotRole.Key)))
        {
            return true;
        }

        var areKeysKnown = !hasUnknown && update.Values is not null;
        if (areKeysKnown || tableWasRead)
        {
            return false;
        }

        // Each inserted row accounts for one such update at most.
        _unclaimed--;
        return _unclaimed >= 0;
    }

    private static int? KeyOf((NormalizedSql Sql, int[]? Values, int? GeneratedId) row, NormalizedSql update)
    {
        var key = default(HashCode);
        foreach (var column in update.Slots.Where(slot => slot.Role == SlotRole.Key).Select(slot => slot.Column))
        {
            var place = Array.FindIndex(row.Sql.Slots, slot =>
                string.Equals(slot.Column, column, StringComparison.OrdinalIgnoreCase)
            );
            if ((place < 0 ? row.GeneratedId : row.Values?[place]) is not { } part)
            {
                return null;
            }

            key.Add(part);
        }

        return key.ToHashCode();
    }
}
