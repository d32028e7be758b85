namespace OrmPatterns.NH.Hosting.Schema;

internal enum MigrationStep
{
    RenameTable,
    RenameColumn,
    Drop,
    Fill,
    Convert,
}

/// <summary>One option. Its value is the old name of a rename, or the SQL of a fill.</summary>
internal sealed record MigrationDecision(MigrationStep Step, string Table, string? Column, string Value)
{
    public string Subject => Column is null ? Table : $"{Table}.{Column}";
}
