namespace OrmPatterns.NH.Hosting.Schema;

/// <summary>Looks up the options of one migration, and collects what they leave open.</summary>
internal sealed class MigrationDecisions(MigrationOptions options)
{
    private readonly HashSet<MigrationDecision> _used = [];

    public List<string> Refusals { get; } = [];

    public bool KeepsUnmapped => options.KeepsUnmapped;

    /// <summary>An option that applies to nothing is probably misspelt.</summary>
    public IEnumerable<string> UnusedOptions =>
        options
            .Decisions.Except(_used)
            .Select(decision =>
                $"The option {decision.Step} of {decision.Subject} applies to nothing. Correct its names, or remove it."
            );

    public static bool AreSame(string? one, string? other) =>
        string.Equals(one, other, StringComparison.OrdinalIgnoreCase);

    /// <summary>The value of an option, or null if it was not given.</summary>
    public string? Take(MigrationStep step, string table, string? column = null)
    {
        var found = options.Decisions.Find(decision =>
            decision.Step == step && AreSame(decision.Table, table) && AreSame(decision.Column, column)
        );
        if (found is not null)
        {
            _used.Add(found);
        }

        return found?.Value;
    }
}
