using OrmPatterns.NH.Hosting.Schema;

namespace OrmPatterns.NH;

/// <summary>
/// What a comparison of the maps with a database cannot tell. Names are those of tables and columns, without quotes and in any case.
/// A table may have its schema and a dot before it. A table that is also renamed goes by its new name.
/// </summary>
public sealed class MigrationOptions
{
    internal List<MigrationDecision> Decisions { get; } = [];

    internal bool KeepsUnmapped { get; private set; }

    /// <summary>Keeps a table's rows under its new name. Its extension fields, keyword index and counters follow.</summary>
    public MigrationOptions RenameTable(string from, string to) =>
        Add(MigrationStep.RenameTable, to, column: null, from);

    /// <summary>Keeps a column's values under its new name.</summary>
    public MigrationOptions RenameColumn(string table, string from, string to) =>
        Add(MigrationStep.RenameColumn, table, to, from);

    /// <summary>Drops a table that no map has, with its rows.</summary>
    public MigrationOptions DropTable(string table) => Add(MigrationStep.Drop, table, column: null);

    /// <summary>Drops a column that no map has, with its values.</summary>
    public MigrationOptions DropColumn(string table, string column) => Add(MigrationStep.Drop, table, column);

    /// <summary>Gives existing rows a value for a new column, or for the nulls of an existing one.</summary>
    /// <param name="table">The table.</param>
    /// <param name="column">The column.</param>
    /// <param name="sql">An SQL expression, such as <c>'none'</c>. It can read the row's columns by their old names.</param>
    public MigrationOptions Fill(string table, string column, string sql)
    {
        ArgumentException.ThrowIfNullOrEmpty(sql);
        return Add(MigrationStep.Fill, table, column, SchemaStatements.EndComment(sql));
    }

    /// <summary>Gives a column the type of its map, although that could round or refuse some values.</summary>
    public MigrationOptions Convert(string table, string column) => Add(MigrationStep.Convert, table, column);

    /// <summary>Leaves the tables, columns and unique keys that no map has, unless another option names them.</summary>
    public MigrationOptions KeepUnmapped()
    {
        KeepsUnmapped = true;
        return this;
    }

    private MigrationOptions Add(MigrationStep step, string table, string? column, string value = "")
    {
        ArgumentException.ThrowIfNullOrEmpty(table);
        ArgumentNullException.ThrowIfNull(value);
        Decisions.Add(new MigrationDecision(step, table, column, value));
        return this;
    }
}
