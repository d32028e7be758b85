using System.Data.Common;
using OrmPatterns.NH.Querying;
using OrmPatterns.NH.Storage.Providers;
using OrmPatterns.NH.Storage.Values;

namespace OrmPatterns.NH.Storage.ValueConversion;

/// <summary>What is known of a statement before it is sent.</summary>
internal abstract class KnownStatement(StatementKind kind, string? table)
{
    public StatementKind Kind { get; } = kind;

    /// <summary>The first table that it names, for messages.</summary>
    public string? Table { get; } = table;

    public required bool WritesOrLocks { get; init; }

    /// <inheritdoc cref="Request.OnlyReads"/>
    public bool OnlyReads { get; init; }

    public bool EndsTransaction { get; init; }

    /// <summary>Set once the stored formats of its columns are known for good.</summary>
    public StatementPlan? Plan { get; private set; }

    public KnownStatement Edited(Func<string, string> edit) =>
        new EditedStatement(this, edit) { WritesOrLocks = WritesOrLocks };

    public async ValueTask<StatementPlan> PlanAsync(PlanRequest request)
    {
        if (Plan is { } cached)
        {
            return cached;
        }

        var (plan, isSettled) = await CreatePlanAsync(request).ConfigureAwait(false);
        Plan = isSettled ? plan : null;
        return plan;
    }

    protected abstract ValueTask<(StatementPlan Plan, bool IsSettled)> CreatePlanAsync(PlanRequest request);
}

/// <summary>What planning a statement needs: a connection on which to inspect its columns, and the values of one call.</summary>
internal readonly record struct PlanRequest(
    StatementCache Statements,
    IReadOnlyList<DbParameter> Parameters,
    ProviderConnection Connection,
    bool IsAsync,
    CancellationToken CancellationToken
)
{
    /// <summary>
    /// Inspects the columns. One that is compared has all its rows surveyed; for the others, a sample is enough.
    /// </summary>
    public async ValueTask<(Dictionary<MappedColumn, ColumnFacts> Facts, bool IsSettled)> InspectAsync(
        IEnumerable<(MappedColumn Column, bool IsCompared)> columns
    )
    {
        var facts = new Dictionary<MappedColumn, ColumnFacts>();
        var isSettled = true;
        foreach (var uses in columns.GroupBy(use => use.Column))
        {
            var isCompared = uses.Any(use => use.IsCompared);
            var found = await Statements
                .Inspector.InspectAsync(uses.Key, isCompared, Connection, IsAsync, CancellationToken)
                .ConfigureAwait(false);
            facts[uses.Key] = found.Facts;
            isSettled &= found.IsSettled;
        }

        return (facts, isSettled);
    }
}

/// <summary>Another statement with text around it or in it, such as a cursor declaration or an interceptor's hint.</summary>
internal sealed class EditedStatement(KnownStatement inner, Func<string, string> edit)
    : KnownStatement(inner.Kind, inner.Table)
{
    protected override async ValueTask<(StatementPlan Plan, bool IsSettled)> CreatePlanAsync(PlanRequest request)
    {
        var plan = await inner.PlanAsync(request).ConfigureAwait(false);
        return (plan with { Sql = edit(plan.Sql) }, IsSettled: true);
    }
}

/// <summary>Several selects in one command. Each has its own range of the command's parameters.</summary>
internal sealed class BatchStatement(List<(KnownStatement Statement, Range Parameters)> parts)
    : KnownStatement(StatementKind.Select, parts[0].Statement.Table)
{
    protected override async ValueTask<(StatementPlan Plan, bool IsSettled)> CreatePlanAsync(PlanRequest request)
    {
        var plans = new List<(StatementPlan Plan, Range Parameters)>();
        foreach (var (statement, range) in parts)
        {
            var partRequest = request with { Parameters = [.. request.Parameters.Take(range)] };
            plans.Add((await statement.PlanAsync(partRequest).ConfigureAwait(false), range));
        }

        var sql = string.Join(";\n", plans.Select(part => part.Plan.Sql));
        return (new StatementPlan(sql, Bind), IsSettled: true);

        Argument[] Bind(IReadOnlyList<DbParameter> parameters) =>
            [.. plans.SelectMany(part => part.Plan.Bind([.. parameters.Take(part.Parameters)]))];
    }
}
