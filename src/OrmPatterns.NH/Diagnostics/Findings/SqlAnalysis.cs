namespace OrmPatterns.NH.Diagnostics.Findings;

/// <summary>The one analysis, of the statements of one piece of work in their order. It keeps no statement, so its memory is bounded.</summary>
internal sealed class SqlAnalysis(SqlFindingOptions options, FindingTally? shared = null)
{
    private const int MaxShapes = 1000;

    private readonly Dictionary<string, StatementRun> _runs = [];
    private FindingTally? _tally = shared;
    private Dictionary<string, InsertedRows>? _inserted;
    private InsertedRows? _lastInserted;
    private string? _lastWritten;

    private FindingTally Tally => _tally ??= new FindingTally();

    public StatementRun? RunOf(NormalizedSql shape) => _runs.GetValueOrDefault(shape.Text);

    /// <summary>Whether the next statement of this shape could give a finding that does not know its origin yet.</summary>
    public bool NeedsOrigin(NormalizedSql shape) =>
        !shape.IsBookkeeping
        && RunOf(shape) switch
        {
            null => shape.NeedsCallSite || (shape.Kind == StatementKind.Update && _inserted is not null),
            var run => run.Count == 1,
        };

    public void Add(in Execution execution)
    {
        var shape = execution.Shape;
        var isSuspect = CheckAlone(execution);
        if (!shape.IsBookkeeping && shape.Kind != StatementKind.Other)
        {
            if (!_runs.TryGetValue(shape.Text, out var run))
            {
                if (_runs.Count >= MaxShapes)
                {
                    End();
                }

                _runs[shape.Text] = run = new StatementRun(shape, options);
            }

            run.Add(execution);
            NoteWrite(execution, run);
        }

        shape.NeedsCallSite = isSuspect || (shape.NeedsCallSite && execution.Origin is null);
    }

    /// <summary>The id that the database gave the row of the last insert that had none.</summary>
    public void NoteGeneratedId(string table, int hash) =>
        (_inserted?.GetValueOrDefault(table) ?? _lastInserted)?.NoteGeneratedId(hash);

    /// <summary>The findings so far. More statements may follow.</summary>
    public List<SqlFinding> Findings()
    {
        var all = Tally.Copy();
        foreach (var run in _runs.Values)
        {
            run.Report(all);
        }

        return all.Findings;
    }

    /// <summary>Ends the statements of one shape: later ones do not repeat them.</summary>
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

    private static bool IsUnorderedPage(in Execution execution) =>
        execution.Shape is { HasLimit: true, HasOrder: false, IsBookkeeping: false } shape
        // A limit of one or two asks whether a row exists, or whether it is the only one.
        && (shape.HasOffset || (execution.Limit ?? execution.Rows ?? (shape.SelectsSeveral ? long.MaxValue : 0)) > 2);

    private bool CheckAlone(in Execution execution)
    {
        var shape = execution.Shape;
        var (multiplies, collections) = shape.Joins?.Product(execution.Collections) ?? default;
        var isLarge =
            execution.Rows >= options.LargeResultRows
            && shape
                is { Kind: StatementKind.Select, HasLimit: false, HasList: false, Locks: false, IsBookkeeping: false };
        return Check(multiplies, SqlFindingKind.CartesianProduct, execution, collections)
            | Check(
                execution.PagesInMemory,
                SqlFindingKind.PagingInMemory,
                execution,
                execution.PagesInMemory ? shape.Joins?.Collections(execution.Collections) : null
            )
            | Check(IsUnorderedPage(execution), SqlFindingKind.PagingWithoutOrder, execution)
            | Check(
                isLarge && !execution.IsStreamed && !execution.PagesInMemory,
                SqlFindingKind.UnboundedResult,
                execution
            )
            | Check(
                execution.Duration >= options.SlowStatement && !execution.IsStreamed,
                SqlFindingKind.SlowStatement,
                execution
            );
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

    private void NoteWrite(in Execution execution, StatementRun run)
    {
        var shape = execution.Shape;
        var table = execution.Shape.Tables[0];
        if (shape.Kind == StatementKind.Select)
        {
            _lastWritten = null;
            return;
        }

        if (table != _lastWritten)
        {
            _lastWritten = table;
            ReadsOf(table).ToList().ForEach(read => read.ForgetValues());
        }

        if (shape.Kind == StatementKind.Insert)
        {
            _inserted ??= new(StringComparer.OrdinalIgnoreCase);
            _lastInserted = _inserted.GetValueOrDefault(table) ?? (_inserted[table] = new InsertedRows());
            _lastInserted.Add(execution);
        }
        else if (
            shape is { Kind: StatementKind.Update, HasList: false }
            && Array.Exists(shape.Slots, slot => slot.Role == SlotRole.Key)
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
