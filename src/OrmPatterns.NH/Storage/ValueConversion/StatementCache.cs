using System.Collections.Concurrent;
using System.Data.Common;
using OrmPatterns.NH.Storage.Providers;
using OrmPatterns.NH.Storage.SqlText;
using OrmPatterns.NH.Storage.Values;

namespace OrmPatterns.NH.Storage.ValueConversion;

/// <summary>What is known of one SQL text.</summary>
internal sealed class KnownStatement(
    string sql,
    StatementKind kind,
    string? table,
    List<ColumnUse> uses,
    List<KeySetUse> keySets
)
{
    public string Sql { get; } = sql;

    public StatementKind Kind { get; } = kind;

    public string? Table { get; } = table;

    public List<ColumnUse> Uses { get; } = uses;

    public List<KeySetUse> KeySets { get; } = keySets;

    public bool WritesOrLocks { get; } =
        kind != StatementKind.Select || sql.Contains(SqlFunctions.LockMarker, StringComparison.Ordinal);

    /// <inheritdoc cref="Request.OnlyReads"/>
    public bool OnlyReads { get; init; }

    public StatementPlan? Plan { get; set; }
}

/// <summary>Analyses each SQL text once.</summary>
internal sealed class StatementCache(ValueRules rules, MappedColumns columns, ColumnInspector inspector)
{
    private const int MaxCharacters = 8_000_000;

    private readonly ConcurrentDictionary<string, KnownStatement> _statements = new();
    private int _characters;

    public KnownStatement Get(string sql)
    {
        if (_statements.TryGetValue(sql, out var known))
        {
            return known;
        }

        // An application that builds endless new texts must not fill the memory with them.
        if (Interlocked.Add(ref _characters, sql.Length) > MaxCharacters)
        {
            _statements.Clear();
            _characters = sql.Length;
        }

        return _statements[sql] = Analyse(sql);
    }

    /// <summary>For a text that will not come again.</summary>
    public KnownStatement Analyse(string sql)
    {
        var text = IdSelection.Mend(sql);
        var outline = new SqlOutline(text);
        var finder = new ColumnUseFinder(outline, columns);
        var uses = finder.Find();
        uses.RemoveAll(use => use.Column.Kind == ValueKind.Other && use.Role != Role.Written && !use.IsInKeySet);
        return new KnownStatement(text, outline.Kind, outline.Tables.FirstOrDefault(), uses, finder.KeySets)
        {
            OnlyReads = PlainReads.Is(outline),
        };
    }

    public async ValueTask<StatementPlan> PlanAsync(
        KnownStatement statement,
        IReadOnlyList<DbParameter> parameters,
        DatabaseLink link,
        bool async,
        CancellationToken cancellationToken
    )
    {
        if (statement.Plan is { } kept)
        {
            return kept;
        }

        var facts = new Dictionary<MappedColumn, ColumnFacts>();
        var isSettled = true;
        foreach (
            var uses in statement
                .Uses.SelectMany(use => use.Twins.Prepend(use.Column), (use, column) => (use.Role, column))
                .GroupBy(use => use.column)
        )
        {
            var isCompared = uses.Any(use => use.Role is not (Role.Written or Role.Assigned or Role.Selected));
            var found = await inspector
                .InspectAsync(uses.Key, isCompared, link, async, cancellationToken)
                .ConfigureAwait(false);
            facts[uses.Key] = found.Facts;
            isSettled &= found.IsSettled;
        }

        var plan = new StatementPlanner(rules, facts, parameters).Plan(statement);
        statement.Plan = isSettled ? plan : null;
        return plan;
    }
}
