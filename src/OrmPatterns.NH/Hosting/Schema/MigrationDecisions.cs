namespace OrmPatterns.NH.Hosting.Schema;

/// <summary>Looks up the options of one migration, and collects what they leave open.</summary>
internal sealed class MigrationDecisions(MigrationOptions options)
{
    // The tables that the library keeps beside an entity's, and the prefix of their key columns.
    private const string OwnerPrefix = "owner_";
    private static readonly string[] CompanionSuffixes = ["_field", "_search"];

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

    public string? OldNameOf(string table)
    {
        if (Take(MigrationStep.RenameTable, table) is { } stated)
        {
            return stated;
        }

        var owner = OwnerOf(table);
        return owner is not null && Take(MigrationStep.RenameTable, owner) is { } oldOwner
            ? oldOwner + table[owner.Length..]
            : null;
    }

    public string? OldNameOf(string table, string column)
    {
        if (Take(MigrationStep.RenameColumn, table, column) is { } stated)
        {
            return stated;
        }

        if (OwnerOf(table) is not { } owner || !column.StartsWith(OwnerPrefix, StringComparison.Ordinal))
        {
            return null;
        }

        return Take(MigrationStep.RenameColumn, owner, column[OwnerPrefix.Length..]) is { } oldKey
            ? OwnerPrefix + oldKey
            : null;
    }

    /// <summary>The library's own tables go with the table of their entity.</summary>
    public bool Drops(string table) =>
        Take(MigrationStep.Drop, table) is not null
        || (OwnerOf(table) is { } owner && Take(MigrationStep.Drop, owner) is not null);

    private static string? OwnerOf(string table) =>
        Array.Find(CompanionSuffixes, suffix => table.EndsWith(suffix, StringComparison.OrdinalIgnoreCase))
            is { } suffix
            ? table[..^suffix.Length]
            : null;
}
