namespace OrmPatterns.NH.Storage.ValueConversion;

/// <summary>A statement of which only the text is known, so that the uses of its columns were read from it.</summary>
internal sealed class TextStatement(
    string sql,
    StatementKind kind,
    string? table,
    List<ColumnUse> uses,
    List<KeyListUse> keyLists
) : KnownStatement(kind, table)
{
    public string Sql { get; } = sql;

    public List<ColumnUse> Uses { get; } = uses;

    public List<KeyListUse> KeyLists { get; } = keyLists;

    /// <summary>
    /// Plans the statement. The caller adds the targets of parameters whose columns the text does not show.
    /// </summary>
    public async ValueTask<(StatementPlan Plan, bool IsSettled)> PlanAsync(
        PlanRequest request,
        Dictionary<string, ParameterTarget> knownTargets
    )
    {
        var columns = Uses.SelectMany(
            use => use.Twins.Prepend(use.Column),
            (use, column) => (column, use.Role is not (Role.Written or Role.Assigned or Role.Selected))
        );
        var (facts, isSettled) = await request.InspectAsync(columns).ConfigureAwait(false);
        var planner = new StatementPlanner(request.Statements.Rules, facts, request.Parameters);
        return (planner.Plan(this, knownTargets), isSettled);
    }

    protected override ValueTask<(StatementPlan Plan, bool IsSettled)> CreatePlanAsync(PlanRequest request) =>
        PlanAsync(request, knownTargets: []);
}
