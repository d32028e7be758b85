using NHibernate.Mapping;
using OrmPatterns.NH.Storage.Providers;

namespace OrmPatterns.NH.Hosting.Schema;

/// <summary>Looks up the options of one migration, and collects what they leave open.</summary>
internal sealed class MigrationDecisions(MigrationOptions options, string? defaultSchema)
{
    // The tables that each option was taken for.
    private readonly Dictionary<MigrationDecision, HashSet<string>> _used = [];

    public List<string> Refusals { get; } = [];

    public bool KeepsUnmapped => options.KeepsUnmapped;

    /// <summary>An option that applies to nothing is probably misspelt, and one that applies to several tables may lose data.</summary>
    public IEnumerable<string> FaultyOptions =>
        [
            .. from decision in options.Decisions.Except(_used.Keys)
            select $"The option {decision.Step} of {decision.Subject} applies to nothing. Correct its names, or remove it.",
            .. from used in _used
            where used.Value.Count > 1
            select $"The option {used.Key.Step} of {used.Key.Subject} applies to {string.Join(" and ", used.Value)}. Put the schema before the table's name.",
        ];

    public static bool AreSame(string? one, string? other) =>
        string.Equals(one, other, StringComparison.OrdinalIgnoreCase);

    /// <summary>The table as messages and options name it.</summary>
    public static string NameOf(Table table) => Qualified(table.Schema, table.Name);

    public static string NameOf(CatalogRelation table) =>
        Qualified(table.IsInDefaultSchema ? null : table.Schema, table.Name);

    /// <summary>The value of an option, or null if it was not given.</summary>
    public string? Take(MigrationStep step, Table table, string? column = null) =>
        Take(step, table.Schema, table.Name, column);

    /// <inheritdoc cref="Take(MigrationStep, Table, string?)"/>
    public string? Take(MigrationStep step, string? schema, string table, string? column = null)
    {
        var qualified = Qualified(schema ?? defaultSchema, table);
        var found = Find(qualified) ?? Find(table);
        if (found is not null)
        {
            _used.TryAdd(found, new HashSet<string>(StringComparer.OrdinalIgnoreCase));
            _used[found].Add(qualified);
        }

        return found?.Value;

        MigrationDecision? Find(string name) =>
            options.Decisions.Find(decision =>
                decision.Step == step && AreSame(decision.Table, name) && AreSame(decision.Column, column)
            );
    }

    private static string Qualified(string? schema, string table) =>
        string.IsNullOrEmpty(schema) ? table : $"{schema}.{table}";
}
