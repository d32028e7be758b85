namespace OrmPatterns.NH.Diagnostics.Findings;

/// <summary>
/// Finds the faults in the statements of one piece of work, taken in their order. It keeps no statement, so its
/// memory is bounded.
/// </summary>
internal sealed class SqlAnalysis(SqlFindingOptions options, FindingTally? shared = null)
{
    private const int MaxRuns = 1000;

    private readonly Dictionary<string, StatementRun> _runs = [];
    private FindingTally? _tally = shared;
    private Dictionary<string, InsertedRows>? _inserted;
    private InsertedRows? _lastInserted;
    private string? _lastWritten;

    private FindingTally Tally => _tally ??= new FindingTally();

    public StatementRun? RunOf(NormalizedSql sql) => _runs.GetValueOrDefault(sql.Text);

    /// <summary>Whether the next statement of this text could give a finding that does not know its origin yet.</summary>
    public bool NeedsOrigin(NormalizedSql sql) =>
        !sql.IsBookkeeping
        && RunOf(sql) switch
        {
            null => sql.NeedsCallSite || (sql.Kind == StatementKind.Update && _inserted is not null),
            var run => run.Count == 1,
        };

    public void Add(in Execution execution)
    {
        var sql = execution.Shape;
        var isSuspect = CheckAlone(execution);
        if (!sql.IsBookkeeping && sql.Kind != StatementKind.Other)
        {
            if (!_runs.TryGetValue(sql.Text, out var run))
            {
                if (_runs.Count >= MaxRuns)
                {
                    End();
                }

                run = new StatementRun(sql, options);
                _runs[sql.Text] = run;
            }

            run.Add(execution);
            TrackWrite(execution, run);
        }

        sql.NeedsCallSite = isSuspect || (sql.NeedsCallSite && execution.Origin is null);
    }

    /// <summary>The id that the database gave the row of the last insert that had none.</summary>
    public void RecordGeneratedId(string table, int hash) =>
        (_inserted?.GetValueOrDefault(table) ?? _lastInserted)?.RecordGeneratedId(hash);

    /// <summary>The findings so far. More statements may follow.</summary>
    public List<SqlFinding> Findings()
    {
        var tally = Tally.Copy();
        foreach (var run in _runs.Values)
        {
            run.Report(tally);
        }

        return tally.Findings;
    }

    /// <summary>Ends the statements of one text: later ones do not repeat them.</summary>
    public void End(StatementRun run)
    {
        run.Report(Tally);
        _runs.Remove(run.Shape.Text);
    }

    /// <summary>Ends the piece of work, and starts the next.</summary>
    public void End()
    {
        foreach (var run in _runs.Values)
        {
            run.Report(Tally);
        }

        _runs.Clear();
        _inserted = null;
        _lastInserted = null;
        _lastWritten = null;
    }

    private static bool IsUnorderedPage(in Execution execution)
    {
        var sql = execution.Shape;
        if (sql is not { HasLimit: true, HasOrder: false, IsBookkeeping: false })
        {
            return false;
        }

        // A limit of one or two asks whether a row exists, or whether it is the only one.
        var limit = execution.Limit ?? execution.Rows ?? (sql.SelectsSeveral ? long.MaxValue : 0);
        return sql.HasOffset || limit > 2;
    }

    /// <summary>Reports the faults that a statement shows by itself, and returns whether it has any.</summary>
    private bool CheckAlone(in Execution execution)
    {
        var sql = execution.Shape;
        var (multiplies, collections) = sql.Joins?.Product(execution.Collections) ?? default;
        var isLarge =
            execution.Rows >= options.LargeResultRows
            && sql
                is { Kind: StatementKind.Select, HasLimit: false, HasList: false, Locks: false, IsBookkeeping: false };
        var isUnbounded = isLarge && !execution.IsStreamed && !execution.PagesInMemory;
        var isSlow = execution.Duration >= options.SlowStatement && !execution.IsStreamed;

        var hasFinding = Check(multiplies, SqlFindingKind.CartesianProduct, execution, collections);
        var pagedCollections = execution.PagesInMemory ? sql.Joins?.Collections(execution.Collections) : null;
        hasFinding |= Check(execution.PagesInMemory, SqlFindingKind.PagingInMemory, execution, pagedCollections);
        hasFinding |= Check(IsUnorderedPage(execution), SqlFindingKind.PagingWithoutOrder, execution);
        hasFinding |= Check(isUnbounded, SqlFindingKind.UnboundedResult, execution);
        hasFinding |= Check(isSlow, SqlFindingKind.SlowStatement, execution);
        return hasFinding;
    }

    private bool Check(bool isFault, SqlFindingKind kind, in Execution execution, string? association = null)
    {
        if (isFault)
        {
            Tally.Add(
                kind,
                execution.Shape.Text,
                1,
                association is null ? execution.Origin : new Origin(execution.Origin?.CallSite, association)
            );
        }

        return isFault;
    }

    private void TrackWrite(in Execution execution, StatementRun run)
    {
        var sql = execution.Shape;
        var table = execution.Shape.Tables[0];
        if (sql.Kind == StatementKind.Select)
        {
            _lastWritten = null;
            return;
        }

        if (table != _lastWritten)
        {
            _lastWritten = table;
            foreach (var read in ReadsOf(table))
            {
                read.ForgetValues();
            }
        }

        if (sql.Kind == StatementKind.Insert)
        {
            _inserted ??= new(StringComparer.OrdinalIgnoreCase);
            if (!_inserted.TryGetValue(table, out var inserted))
            {
                inserted = new InsertedRows();
                _inserted[table] = inserted;
            }

            _lastInserted = inserted;
            inserted.Add(execution);
        }
        else if (
            sql is { Kind: StatementKind.Update, HasList: false }
            && Array.Exists(sql.Slots, slot => slot.Role == SlotRole.Key)
            && _inserted?.GetValueOrDefault(table) is { } rows
        )
        {
            Check(
                rows.AreUpdatedBy(execution, ReadsOf(table).Any()),
                SqlFindingKind.UpdateAfterInsert,
                execution with
                {
                    Origin = run.Origin,
                }
            );
        }
    }

    private IEnumerable<StatementRun> ReadsOf(string table) =>
        _runs.Values.Where(run =>
            run.Shape.Kind == StatementKind.Select && run.Shape.Tables.Contains(table, StringComparer.OrdinalIgnoreCase)
        );
}
