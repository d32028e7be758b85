using OrmPatterns.NH.Storage.Values;

namespace OrmPatterns.NH.Storage.Providers;

/// <summary>A column as the database describes it. Its limits are those that the database would enforce or round to.</summary>
internal sealed record CatalogColumn(string Name, string Type, ColumnLimits Limits)
{
    public bool IsRequired { get; init; }

    /// <summary>Whether an insert that leaves it out gives it a value.</summary>
    public bool HasDefault { get; init; }

    /// <summary>The limits that its type names, in a database that ignores them.</summary>
    public ColumnLimits? Declared { get; init; }

    /// <summary>Whether row-level security may keep some of its values from a survey.</summary>
    public bool HidesRows { get; init; }
}

/// <summary>A key or an index. A partial one does not count as unique, and an expression is an empty name.</summary>
internal sealed record CatalogIndex(string[] Columns, bool IsUnique, bool IsPrimary)
{
    /// <summary>Whether it is unique among the rows that its condition picks.</summary>
    public bool IsUniqueInPart { get; init; }

    public string Name { get; init; } = "";
}

internal sealed record CatalogForeignKey(string[] Columns, string Table);

internal sealed record CatalogTable(
    List<CatalogColumn> Columns,
    List<CatalogIndex> Indexes,
    List<CatalogForeignKey> ForeignKeys,
    bool IsView
);

/// <summary>Reads and prepares the schema. Names are given as they stand in SQL. It uses nothing of a driver, so it serves plain configurations too.</summary>
internal abstract class Catalog
{
    /// <summary>The columns of a table or view, or none if it does not exist.</summary>
    public abstract ValueTask<List<CatalogColumn>> ColumnsAsync(
        ProviderConnection connection,
        string table,
        bool async,
        CancellationToken cancellationToken
    );

    /// <summary>Whether a mapped name, quoted or not, denotes the stored one.</summary>
    public abstract bool IsSameName(string quotedName, string stored);

    /// <summary>Whether a table, view, index or sequence of this name exists.</summary>
    public abstract Task<bool> ExistsAsync(
        ProviderConnection connection,
        string name,
        CancellationToken cancellationToken
    );

    /// <summary>The tables of a schema, by default the one in which new ones are made.</summary>
    public abstract ValueTask<List<string>> TableNamesAsync(
        ProviderConnection connection,
        string? schema,
        CancellationToken cancellationToken
    );

    /// <summary>Keeps other hosts from changing the schema until the connection's transaction ends.</summary>
    public abstract Task LockAsync(ProviderConnection connection, CancellationToken cancellationToken);

    /// <summary>The statement that creates a schema, or null where the database has none.</summary>
    public abstract string? CreateSchemaSql(string schema);

    /// <summary>Whether a column of this type can hold the mapped values.</summary>
    public abstract bool CanHold(MappedColumn column, CatalogColumn stored);

    /// <summary>What may go wrong although the column can hold the values, as the end of a sentence.</summary>
    public virtual string? Caveat(MappedColumn column, CatalogColumn stored, bool hasStockTypes) => null;

    /// <summary>
    /// Names the family of the column's type, or returns null if the type tells nothing. A join compares types of one
    /// family without conversion.
    /// </summary>
    public abstract string? FamilyOf(CatalogColumn stored);

    /// <summary>The plan of a select for any values, in a transaction. The select is not run.</summary>
    public abstract Task<List<string>> ExplainAsync(
        ProviderConnection connection,
        string sql,
        ParameterType[] parameters,
        CancellationToken cancellationToken
    );

    public CatalogColumn? Find(List<CatalogColumn> columns, string quotedName) =>
        columns.Find(stored => IsSameName(quotedName, stored.Name));

    /// <summary>Reads the columns, indexes and foreign keys of a table or view. Returns null if it does not exist.</summary>
    public async Task<CatalogTable?> DescribeAsync(
        ProviderConnection connection,
        string table,
        CancellationToken cancellationToken
    )
    {
        var columns = await ColumnsAsync(connection, table, async: true, cancellationToken).ConfigureAwait(false);
        if (columns.Count == 0)
        {
            return null;
        }

        var parts = await connection
            .ListAsync(
                KeysOf(table),
                row =>
                    (Kind: row.GetString(0), Name: row.GetString(1), Table: row.GetString(2), Column: row.GetString(3)),
                async: true,
                cancellationToken
            )
            .ConfigureAwait(false);
        var keys = parts.GroupBy(part => (part.Kind, part.Name, part.Table), part => part.Column).ToList();
        var indexes = new List<CatalogIndex>();
        var foreignKeys = new List<CatalogForeignKey>();
        foreach (var key in keys)
        {
            var kind = key.Key.Kind;
            if (kind is "primary" or "unique" or "partial" or "index")
            {
                indexes.Add(
                    new CatalogIndex([.. key], IsUnique: kind is "primary" or "unique", IsPrimary: kind == "primary")
                    {
                        IsUniqueInPart = kind == "partial",
                        Name = key.Key.Name,
                    }
                );
            }
            else if (kind == "foreign")
            {
                foreignKeys.Add(new CatalogForeignKey([.. key], key.Key.Table));
            }
        }

        return new CatalogTable(columns, indexes, foreignKeys, IsView: keys.Exists(key => key.Key.Kind == "view"));
    }

    /// <summary>
    /// A row for each column of each key, in the key's order: the kind (primary, unique, partial, index or foreign), the key's name, the table
    /// that it refers to, and the column. A view has one row of the kind view.
    /// </summary>
    protected abstract Request KeysOf(string table);
}
