using System.Globalization;
using OrmPatterns.NH.Diagnostics.Findings;
using OrmPatterns.NH.Diagnostics.Logging;
using OrmPatterns.NH.Storage.SqlText;

namespace OrmPatterns.NH;

/// <summary>Records the statements that the current async flow sends, until it is disposed.</summary>
public sealed class SqlLog : IDisposable
{
    private static readonly AsyncLocal<SqlLog?> Innermost = new();

    private readonly List<SqlStatement> _statements = [];
    private readonly SqlAnalysis _analysis;
    private volatile bool _isStopped;

    private SqlLog(CaptureSettings settings)
    {
        Settings = settings;
        Outer = Innermost.Value;
        _analysis = new SqlAnalysis(settings.Findings);
    }

    /// <summary>The statements so far, in the order in which they finished. Transaction control is left out.</summary>
    public IReadOnlyList<SqlStatement> Statements
    {
        get
        {
            lock (_statements)
            {
                return [.. _statements];
            }
        }
    }

    /// <summary>What is wrong with the statements so far, such as an N+1. All of them count as one piece of work.</summary>
    public IReadOnlyList<SqlFinding> Findings
    {
        get
        {
            lock (_statements)
            {
                return _analysis.Findings();
            }
        }
    }

    internal static SqlLog? Current => Innermost.Value;

    internal SqlLog? Outer { get; }

    internal CaptureSettings Settings { get; }

    /// <summary>The number and time of all statements, also of those beyond the most that are kept.</summary>
    internal (int Count, TimeSpan Duration) Total { get; private set; }

    internal bool KeepsMore => _statements.Count < Settings.MaxStatements;

    /// <summary>Starts recording. Captures may nest, and those of parallel flows do not mix.</summary>
    /// <param name="includeValues">Whether to keep parameter values, which may be personal data.</param>
    /// <param name="findings">Other thresholds for <see cref="Findings"/>.</param>
    public static SqlLog Capture(bool includeValues = false, SqlFindingOptions? findings = null) =>
        Start(new CaptureSettings(findings ?? SqlFindingOptions.Default) { IncludesValues = includeValues });

    /// <summary>Stops recording. The statements and findings stay readable.</summary>
    public void Dispose()
    {
        _isStopped = true;
        if (Innermost.Value == this)
        {
            Innermost.Value = Outer;
        }
    }

    /// <summary>The statements, one a line, with their durations and row counts.</summary>
    public override string ToString() =>
        string.Join(
            Environment.NewLine,
            Statements.Select(statement =>
                string.Create(
                    CultureInfo.InvariantCulture,
                    $"[{statement.Duration.TotalMilliseconds:0.0} ms, {statement.RowCount} rows] {SqlFormatter.Inert(statement.Sql)}"
                )
            )
        );

    internal static SqlLog Start(CaptureSettings settings)
    {
        var log = new SqlLog(settings);
        Innermost.Value = log;
        return log;
    }

    internal bool NeedsOrigin(NormalizedSql sql)
    {
        lock (_statements)
        {
            return !_isStopped && _analysis.NeedsOrigin(sql);
        }
    }

    /// <summary>Counts and analyses a finished statement, unless the capture has stopped.</summary>
    /// <param name="statement">Null where the capture keeps no more.</param>
    /// <param name="execution">The same, for the analysis.</param>
    internal void Add(SqlStatement? statement, in Execution execution)
    {
        lock (_statements)
        {
            if (_isStopped)
            {
                return;
            }

            Total = (Total.Count + 1, Total.Duration + execution.Duration.GetValueOrDefault());
            _analysis.Add(execution);
            if (statement is not null)
            {
                _statements.Add(statement);
            }
        }
    }

    internal void RecordGeneratedId(string table, int hash)
    {
        lock (_statements)
        {
            _analysis.RecordGeneratedId(table, hash);
        }
    }
}
