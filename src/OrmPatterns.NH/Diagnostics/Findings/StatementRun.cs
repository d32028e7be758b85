namespace OrmPatterns.NH.Diagnostics.Findings;

/// <summary>The statements of one normalized text within one piece of work.</summary>
internal sealed class StatementRun(NormalizedSql sql, SqlFindingOptions options)
{
    private const int MaxRemembered = 2000;

    // Most texts run once, so the first statement is kept without the collections.
    private (int Values, int Keys)? _first;
    private Dictionary<int, bool>? _hasRepeated;
    private HashSet<int>? _keys;
    private long _loads;
    private long _loadsWithoutValues;
    private long _repeats;
    private long _singleWrites;

    public NormalizedSql Shape { get; } = sql;

    public long Count { get; private set; }

    public Origin? Origin { get; private set; }

    public bool IsNPlusOne => (_keys?.Count ?? 0) + _loadsWithoutValues >= options.NPlusOneCount;

    public bool HasSeen(in Execution execution) =>
        execution.Values is not null
        && (_hasRepeated?.ContainsKey(execution.Hash()) ?? _first?.Values == execution.Hash());

    public void Add(in Execution execution)
    {
        Count++;
        Origin = execution.Origin ?? Origin;
        if (Shape.Kind != StatementKind.Select)
        {
            var isSingle = execution.BatchSize == 1 && !execution.Shape.HasList && execution.Rows is null or <= 1;
            _singleWrites += isSingle ? 1 : 0;
        }
        else if (execution.Values is null)
        {
            _loads++;
            _loadsWithoutValues += execution.Shape is { HasKeys: true, HasList: false, HasOffset: false } ? 1 : 0;
        }
        else
        {
            _loads++;
            AddValues(execution.Hash(), execution.Hash(SlotRole.Key));
        }
    }

    /// <summary>
    /// Forgets which values were seen, since the same select may give other rows after a write to one of its tables.
    /// </summary>
    public void ForgetValues()
    {
        CreateCollections();
        _hasRepeated!.Clear();
    }

    public void Report(FindingTally tally)
    {
        if (IsNPlusOne)
        {
            tally.Add(SqlFindingKind.NPlusOne, Shape.Text, _loads, Origin);
        }

        if (_repeats > 0 && !Shape.Locks)
        {
            tally.Add(SqlFindingKind.ExactRepeat, Shape.Text, _repeats, Origin);
        }

        if (_singleWrites >= options.UnbatchedWriteCount)
        {
            tally.Add(SqlFindingKind.UnbatchedWrites, Shape.Text, _singleWrites, Origin);
        }
    }

    private void AddValues(int values, int keys)
    {
        if (_first is null && _hasRepeated is null)
        {
            _first = (values, keys);
            return;
        }

        CreateCollections();
        if (_keys!.Count < options.NPlusOneCount)
        {
            _keys.Add(keys);
        }

        if (_hasRepeated!.TryGetValue(values, out var hasRepeated))
        {
            // The first of the equal statements counts too.
            _repeats += hasRepeated ? 1 : 2;
            _hasRepeated[values] = true;
        }
        else if (_hasRepeated.Count < MaxRemembered)
        {
            _hasRepeated[values] = false;
        }
    }

    private void CreateCollections()
    {
        _hasRepeated ??= _first is { } first ? new() { [first.Values] = false } : [];
        _keys ??= _first is { } only ? [only.Keys] : [];
    }
}
