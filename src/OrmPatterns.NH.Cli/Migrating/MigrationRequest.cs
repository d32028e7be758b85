namespace OrmPatterns.NH.Cli.Migrating;

/// <summary>What the tool asks of the application's process. It is passed as JSON in an environment variable.</summary>
/// <param name="ResultFile">Where the process writes the script, or the reason why there is none.</param>
/// <param name="Database">The key of the database, if it is not the default one.</param>
/// <param name="KeepsUnmapped">Whether what no map has stays.</param>
/// <param name="Options">The renames, drops, fills and conversions.</param>
internal sealed record MigrationRequest(
    string ResultFile,
    string? Database,
    bool KeepsUnmapped,
    RequestedStep[] Options
)
{
    public const string Variable = "ORMPATTERNS_MIGRATION";
}

internal sealed record RequestedStep(string Option, string Table, string? Column, string Value);

internal sealed record MigrationResult(string? Script, string? Failure);
