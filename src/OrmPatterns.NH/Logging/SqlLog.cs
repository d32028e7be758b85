using System.Globalization;

namespace OrmPatterns.NH;

/// <summary>Records the statements that the current async flow sends, until it is disposed.</summary>
public sealed class SqlLog : IDisposable
{
    private static readonly AsyncLocal<SqlLog?> Innermost = new();

    private readonly List<SqlStatement> _statements = [];
    private volatile bool _isStopped;

    private SqlLog(bool includeValues)
    {
        IncludesValues = includeValues;
        Outer = Innermost.Value;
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

    internal static SqlLog? Current => Innermost.Value;

    internal SqlLog? Outer { get; }

    internal bool IncludesValues { get; }

    /// <summary>Starts recording. Captures may nest, and those of parallel flows do not mix.</summary>
    /// <param name="includeValues">Whether to keep parameter values, which may be personal data.</param>
    public static SqlLog Capture(bool includeValues = false) => Innermost.Value = new SqlLog(includeValues);

    /// <summary>Stops recording. The statements stay readable.</summary>
    public void Dispose()
    {
        _isStopped = true;
        if (Innermost.Value == this)
        {
            Innermost.Value = Outer;
        }
    }

    /// <summary>The statements, one a line, with their durations and row counts.</summary>
    public override string ToString() => string.Join(
        Environment.NewLine,
        Statements.Select(s => string.Create(CultureInfo.InvariantCulture, $"[{s.Duration.TotalMilliseconds:0.0} ms, {s.RowCount} rows] {s.Sql}")));

    internal void Add(SqlStatement statement)
    {
        lock (_statements)
        {
            if (!_isStopped)
            {
                _statements.Add(statement);
            }
        }
    }
}
