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

    /// <summary>Whether the database numbers the rows in it.</summary>
    public bool IsIdentity { get; init; }

    public bool IsComputed { get; init; }

    /// <summary>Whether its type is an enum of the database.</summary>
    public bool IsEnum { get; init; }

    /// <summary>Whether its type is a domain, which <see cref="Type"/> shows as the type underneath.</summary>
    public bool IsDomain { get; init; }

    /// <summary>Whether every table has it, like PostgreSQL's <c>xmin</c>.</summary>
    public bool IsSystem { get; init; }
}

/// <summary>A key or an index. A partial one does not count as unique, and an expression is an empty name.</summary>
internal sealed record CatalogIndex(string[] Columns, bool IsUnique, bool IsPrimary)
{
    /// <summary>Whether it is unique among the rows that its condition picks.</summary>
    public bool IsUniqueInPart { get; init; }

    public string Name { get; init; } = "";

    /// <summary>Whether it belongs to a constraint of the table, and so cannot be dropped by itself.</summary>
    public bool IsConstraint { get; init; }
}

internal sealed record CatalogForeignKey(string[] Columns, string Table)
{
    public string Name { get; init; } = "";

    /// <summary>The schema of the table that it refers to. Empty where the database has none.</summary>
    public string Schema { get; init; } = "";

    /// <summary>The columns that it refers to. Empty names stand for the primary key.</summary>
    public string[] TargetColumns { get; init; } = [];
}

/// <summary>A table or view of the application's. The schema is empty where the database has none.</summary>
internal sealed record CatalogRelation(string Schema, string Name, bool IsInDefaultSchema)
{
    public string SqlName =>
        Schema.Length == 0 ? Catalog.Quote(Name) : $"{Catalog.Quote(Schema)}.{Catalog.Quote(Name)}";
}

internal sealed record CatalogTable(
    List<CatalogColumn> Columns,
    List<CatalogIndex> Indexes,
    List<CatalogForeignKey> ForeignKeys,
    bool IsView
);

/// <summary>Reads and prepares the schema. Names are given as they stand in SQL. It uses nothing of a driver, so it serves plain configurations too.</summary>
internal abstract class Catalog
{
    /// <summary>Selects the schema and name of each relation, and 1 if new tables are made in that schema.</summary>
    protected abstract string RelationsSql { get; }

    /// <summary>A stored name as it can stand in SQL.</summary>
    public static string Quote(string name) => $"\"{name.Replace("\"", "\"\"", StringComparison.Ordinal)}\"";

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

    /// <summary>The tables and views of all schemas, without the database's own, partitions and virtual tables.</summary>
    public ValueTask<List<CatalogRelation>> RelationsAsync(
        ProviderConnection connection,
        CancellationToken cancellationToken
    ) =>
        connection.ListAsync(
            new Request(RelationsSql, []),
            row => new CatalogRelation(row.GetString(0), row.GetString(1), row.GetInt32(2) == 1),
            async: true,
            cancellationToken
        );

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
            .ListAsync(KeysOf(table), KeyPart.Read, async: true, cancellationToken)
            .ConfigureAwait(false);
        var keys = parts.GroupBy(part => (part.Kind, part.Name)).Select(key => key.ToList()).ToList();
        var indexes = keys.Where(key => key[0].Kind is "primary" or "unique" or "partial" or "index").Select(IndexOf);
        var foreignKeys = keys.Where(key => key[0].Kind == "foreign").Select(ForeignKeyOf);
        return new CatalogTable(
            columns,
            [.. indexes],
            [.. foreignKeys],
            IsView: parts.Exists(part => part.Kind == "view")
        );
    }

    /// <summary>
    /// A <see cref="KeyPart"/> for each column of each key, in the key's order. The kind is primary, unique, partial, index or foreign.
    /// A view has one row of the kind view.
    /// </summary>
    protected abstract Request KeysOf(string table);

    private static CatalogIndex IndexOf(List<KeyPart> key) =>
        new(
            [.. key.Select(part => part.Column)],
            IsUnique: key[0].Kind is "primary" or "unique",
            IsPrimary: key[0].Kind == "primary"
        )
        {
            IsUniqueInPart = key[0].Kind == "partial",
            Name = key[0].Name,
            IsConstraint = key[0].IsConstraint,
        };

    private static CatalogForeignKey ForeignKeyOf(List<KeyPart> key) =>
        new([.. key.Select(part => part.Column)], key[0].TargetTable)
        {
            Name = key[0].Name,
            Schema = key[0].TargetSchema,
            TargetColumns = [.. key.Select(part => part.TargetColumn)],
        };

    private sealed record KeyPart(
        string Kind,
        string Name,
        string Column,
        bool IsConstraint,
        string TargetSchema,
        string TargetTable,
        string TargetColumn
    )
    {
        public static KeyPart Read(System.Data.Common.DbDataReader row) =>
            new(
                row.GetString(0),
                row.GetString(1),
                row.GetString(2),
                row.GetInt32(3) == 1,
                row.GetString(4),
                row.GetString(5),
                row.GetString(6)
            );
    }
}
