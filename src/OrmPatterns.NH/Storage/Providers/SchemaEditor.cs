using OrmPatterns.NH.Storage.Values;

namespace OrmPatterns.NH.Storage.Providers;

/// <summary>How the type of a stored column must change.</summary>
internal enum TypeChange
{
    None,
    Lossless,
    Lossy,
}

/// <summary>A column to add. Its name is as it stands in SQL, and <c>Fill</c> is the SQL of its value in existing rows.</summary>
internal sealed record NewColumn(
    string Name,
    string Type,
    bool IsRequired,
    string? Default,
    string? Check,
    string? Fill
);

/// <summary>What becomes of a stored column. A null leaves that part as it is. <c>Fill</c> replaces its nulls.</summary>
internal sealed record ChangedColumn(string Name, string? Type, bool? IsRequired, string? Fill)
{
    /// <summary>The SQL of the new value, where a cast of the old one would not give it.</summary>
    public string? Conversion { get; init; }

    /// <summary>Whether the database is to number the rows in it from now on.</summary>
    public bool BecomesIdentity { get; init; }
}

/// <summary>The changes to one table, by the names that the database has before any rename.</summary>
internal sealed class TableChange(CatalogRelation table)
{
    public CatalogRelation Table { get; } = table;

    public List<NewColumn> AddedColumns { get; } = [];

    public List<ChangedColumn> ChangedColumns { get; } = [];

    public List<string> DroppedColumns { get; } = [];

    /// <summary>The primary key and the unique keys that go.</summary>
    public List<CatalogIndex> DroppedKeys { get; } = [];

    public List<CatalogForeignKey> DroppedForeignKeys { get; } = [];

    /// <summary>Table constraints as SQL: a new primary key, and foreign keys where they cannot be added later.</summary>
    public List<string> AddedConstraints { get; } = [];

    public bool OnlyAddsColumns =>
        ChangedColumns.Count
            + DroppedColumns.Count
            + DroppedKeys.Count
            + DroppedForeignKeys.Count
            + AddedConstraints.Count
        == 0;
}

/// <summary>Writes the statements of one migration that differ between databases.</summary>
internal abstract class SchemaEditor
{
    /// <summary>The reasons why a change cannot be written, each a sentence with its remedy.</summary>
    public List<string> Refusals { get; } = [];

    /// <param name="mapped">What the map stores in the column.</param>
    /// <param name="type">The type that a new column would get.</param>
    /// <param name="stored">The column as it is.</param>
    public abstract TypeChange Compare(MappedColumn mapped, string type, CatalogColumn stored);

    /// <summary>Drops the tables, and changes the others.</summary>
    public abstract Task<List<string>> AlterAsync(
        ProviderConnection connection,
        List<CatalogRelation> dropped,
        List<TableChange> changes,
        CancellationToken cancellationToken
    );

    /// <summary>Moves a new sequence past the ids that a table has. Nothing, in a database without sequences.</summary>
    public virtual IEnumerable<string> ContinueSequence(string sequence, string table, string column) => [];

    /// <summary>Puts around all statements of the script what they need to be safe.</summary>
    public virtual IEnumerable<string> Enclose(List<string> statements) => statements;

    protected static string Definition(NewColumn column, bool isRequired) =>
        $"{column.Name} {column.Type}"
        + (column.Default is null ? "" : $" default {column.Default}")
        + (isRequired ? " not null" : "")
        + (column.Check is null ? "" : $" check ({column.Check})");
}
