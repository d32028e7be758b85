using System.Collections.ObjectModel;
using OrmPatterns.NH.Diagnostics.Logging;
using OrmPatterns.NH.Storage.Providers;

namespace OrmPatterns.NH;

/// <summary>One statement that was sent to the database.</summary>
public sealed class SqlStatement
{
    internal SqlStatement(string sql, StatementKind kind, IReadOnlyDictionary<string, object?>? parameters)
    {
        Sql = sql;
        Kind = kind;
        Parameters = parameters ?? ReadOnlyDictionary<string, object?>.Empty;
    }

    /// <summary>The text as it was sent, with placeholders for its values.</summary>
    public string Sql { get; }

    /// <summary>What the statement does.</summary>
    public StatementKind Kind { get; }

    /// <summary>From sending the statement until its last row was read. The statements of a batch share its time equally.</summary>
    public TimeSpan Duration { get; internal init; }

    /// <summary>The rows that a select gave, or that a write affected.</summary>
    public long RowCount { get; internal init; }

    /// <summary>How many statements were sent together with this one, itself included.</summary>
    public int BatchSize { get; internal init; } = 1;

    /// <summary>Whether the database refused the statement.</summary>
    public bool Failed { get; internal init; }

    /// <summary>The values by parameter name. Empty unless the capture asked for them.</summary>
    public IReadOnlyDictionary<string, object?> Parameters { get; }

    /// <summary>When it was sent, as a <see cref="System.Diagnostics.Stopwatch"/> timestamp.</summary>
    internal long Started { get; init; }

    internal StatementSource? Source { get; init; }

    internal ParameterType[] Types { get; init; } = [];

    /// <summary>Returns <see cref="Sql"/>.</summary>
    public override string ToString() => Sql;
}
