using OrmPatterns.NH.Cli.Reading;
using OrmPatterns.NH.Diagnostics.Findings;

namespace OrmPatterns.NH.Cli.Reporting;

/// <summary>How often one normalized statement was sent, and how long it took in all.</summary>
internal sealed class StatementCount(string sql, StatementKind kind)
{
    public string Sql { get; } = sql;

    public StatementKind Kind { get; } = kind;

    public long Count { get; set; }

    /// <summary>Null where the log has no times.</summary>
    public TimeSpan? Duration { get; set; }
}

/// <summary>The shapes and findings of all logs, in bounded memory.</summary>
internal sealed class LogSummary
{
    private const int MaxCharacters = 8_000_000;
    private const int MaxOpenUnits = 500;

    private readonly SqlFindingOptions _options;
    private readonly FindingTally _tally = new();
    private readonly Dictionary<string, StatementCount> _shapes = [];
    private readonly Dictionary<long, SqlAnalysis> _units = [];
    private readonly Queue<long> _unitsByAge = new();
    private readonly OrderedDictionary<string, UnmarkedWork> _streams = [];
    private long _unlisted;
    private int _characters;

    public LogSummary(SqlFindingOptions options) => _options = options;

    public long Statements { get; set; }

    public List<string> Warnings { get; } = [];

    public List<SqlFinding> Findings => _tally.Findings;

    public List<StatementCount> Shapes => [.. _shapes.Values.OrderByDescending(shape => shape.Count)];

    public void Add(LoggedStatement statement)
    {
        Statements++;
        Count(statement.Execution);
        if (statement.Unit is not { } number)
        {
            WorkOf(statement.Stream).Add(statement);
            return;
        }

        if (!_units.TryGetValue(number, out var unit))
        {
            if (_units.Count >= MaxOpenUnits && _units.Remove(_unitsByAge.Dequeue(), out var oldest))
            {
                oldest.End();
            }

            unit = new SqlAnalysis(_options, _tally);
            _units[number] = unit;
            _unitsByAge.Enqueue(number);
        }

        unit.Add(statement.Execution);
    }

    public void EndFile()
    {
        foreach (var work in _streams.Values)
        {
            work.End();
        }

        _streams.Clear();
        while (_unitsByAge.TryDequeue(out var number))
        {
            _units[number].End();
        }

        _units.Clear();
        if (_unlisted > 0 || _tally.IsIncomplete)
        {
            Warnings.Add(
                $"The log has more different shapes than are kept (8,000,000 characters of them). {_unlisted} statements are counted, but not listed."
            );
            _unlisted = 0;
        }
    }

    private UnmarkedWork WorkOf(string stream)
    {
        if (_streams.TryGetValue(stream, out var work))
        {
            return work;
        }

        if (_streams.Count == LogStreams.MaxStreams)
        {
            _streams.GetAt(0).Value.End();
            _streams.RemoveAt(0);
        }

        work = new UnmarkedWork(new SqlAnalysis(_options, _tally));
        _streams[stream] = work;
        return work;
    }

    private void Count(in Execution execution)
    {
        if (!_shapes.TryGetValue(execution.Shape.Text, out var shape))
        {
            if (_characters > MaxCharacters)
            {
                _unlisted++;
                return;
            }

            _characters += execution.Shape.Text.Length + 100;
            shape = new StatementCount(execution.Shape.Text, execution.Shape.Kind);
            _shapes[execution.Shape.Text] = shape;
        }

        shape.Count++;
        if (execution.Duration is { } duration)
        {
            shape.Duration = shape.Duration.GetValueOrDefault() + duration;
        }
    }
}
