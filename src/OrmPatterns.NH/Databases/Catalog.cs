using OrmPatterns.NH.Values;

namespace OrmPatterns.NH.Databases;

/// <summary>A column as the database describes it. Its limits are those that the database would enforce or round to.</summary>
internal sealed record CatalogColumn(string Name, string Type, ColumnLimits Limits);

/// <summary>Reads and prepares the schema. Names are given as they stand in SQL.</summary>
internal abstract class Catalog
{
    /// <summary>The columns of a table or view, or none if it does not exist.</summary>
    public abstract ValueTask<List<CatalogColumn>> ColumnsAsync(DatabaseLink link, string table, bool async, CancellationToken cancellationToken);

    /// <summary>Whether a mapped column name, quoted or not, denotes the stored one.</summary>
    public abstract bool IsSameName(string quotedName, CatalogColumn stored);

    /// <summary>Whether a table, view, index or sequence of this name exists.</summary>
    public abstract Task<bool> ExistsAsync(DatabaseLink link, string name, CancellationToken cancellationToken);

    /// <summary>Keeps other hosts from changing the schema until the link's transaction ends.</summary>
    public abstract Task LockAsync(DatabaseLink link, CancellationToken cancellationToken);

    /// <summary>The statement that creates a schema, or null where the database has none.</summary>
    public abstract string? CreateSchemaSql(string schema);

    public CatalogColumn? Find(List<CatalogColumn> columns, string quotedName) => columns.Find(stored => IsSameName(quotedName, stored));
}
