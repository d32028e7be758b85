using System.Data;
using OrmPatterns.NH.Querying;
using OrmPatterns.NH.Storage.Providers;
using OrmPatterns.NH.Storage.SqlText;
using OrmPatterns.NH.Storage.Values;

namespace OrmPatterns.NH.Sqlite;

/// <summary>SQLite can add a column in place. For any other change, the table is copied into a new one, which gets its indexes and triggers.</summary>
internal sealed class SqliteSchemaEditor : SchemaEditor
{
    private const string NewTable = "ormpatterns_rebuilt";

    private bool _dropsTables;

    public override TypeChange Compare(MappedColumn mapped, string type, CatalogColumn stored) =>
        (mapped.Kind, Affinities.Of(type), Affinities.Of(stored.Type)) switch
        {
            (ValueKind.Text, Affinity.Text, Affinity.Integer or Affinity.Real) => TypeChange.Lossless,
            (ValueKind.Other, Affinity.Integer, Affinity.Real) => TypeChange.Lossy,
            (ValueKind.Other, Affinity.Integer, Affinity.Numeric) when stored.Declared?.Scale > 0 => TypeChange.Lossy,
            _ => SqliteCatalog.HoldsNumberAsText(mapped, stored) ? TypeChange.Lossy : TypeChange.None,
        };

    public override async Task<List<string>> AlterAsync(
        ProviderConnection connection,
        List<CatalogRelation> dropped,
        List<TableChange> changes,
        CancellationToken cancellationToken
    )
    {
        var objects = await connection
            .ListAsync(
                new Request("select type, name, tbl_name, sql from sqlite_master where sql is not null", []),
                row => new SchemaObject(row.GetString(0), row.GetString(1), row.GetString(2), row.GetString(3)),
                async: true,
                cancellationToken
            )
            .ConfigureAwait(false);
        await RefuseUsesOfDroppedTablesAsync(connection, dropped, changes, cancellationToken).ConfigureAwait(false);
        var statements = dropped.ConvertAll(table => $"drop table {table.SqlName}");
        _dropsTables = dropped.Count > 0;
        foreach (var change in changes)
        {
            statements.AddRange(CanAddInPlace(change, objects) ? AddColumns(change) : Rebuild(change, objects));
        }

        return statements;
    }

    /// <summary>
    /// While foreign keys are on, dropping a table deletes the rows that cascade from it. The pragma does nothing inside a transaction,
    /// so the script stops unless they are really off, and checks them itself at its end.
    /// </summary>
    public override IEnumerable<string> Enclose(List<string> statements)
    {
        if (!_dropsTables)
        {
            return statements;
        }

        const string Violations = "(select count(*) from pragma_foreign_key_check)";
        return
        [
            "pragma foreign_keys = off",
            "savepoint migration",
            "create temp table ormpatterns_guard (foreign_keys constraint \"Run this script with Foreign Keys=False in the connection string\" check (foreign_keys = 0), "
                + "unconverted constraint \"A text that is no number would be left in a column of numbers\" check (unconverted = 0), "
                + "violations_before, violations_after constraint \"Rows would refer to rows that do not exist\" check (violations_after <= violations_before))",
            $"insert into ormpatterns_guard select foreign_keys, 0, {Violations}, 0 from pragma_foreign_keys",
            .. statements,
            $"update ormpatterns_guard set violations_after = {Violations}",
            "drop table ormpatterns_guard",
            "release migration",
            "pragma foreign_keys = on",
        ];
    }

    private static bool AreSame(string one, string other) => one.Equals(other, StringComparison.OrdinalIgnoreCase);

    /// <summary>A fill in place is an update, which would fire the table's triggers.</summary>
    private static bool CanAddInPlace(TableChange change, List<SchemaObject> objects)
    {
        var hasTriggers = objects.Exists(item => item.Type == "trigger" && AreSame(item.Table, change.Table.Name));
        return change.OnlyAddsColumns
            && change.AddedColumns.TrueForAll(column =>
                column is { IsRequired: false, Default: null } && (column.Fill is null || !hasTriggers)
            );
    }

    /// <summary>SQLite would keep a text that is no number as it is, so the script looks for one, and fails.</summary>
    private static IEnumerable<string> CheckConversions(TableChange change) =>
        from column in change.ChangedColumns
        where column.Type is not null && Affinities.Of(column.Type) is Affinity.Integer or Affinity.Real
        select $"update ormpatterns_guard set unconverted = (select count(*) from {NewTable} where typeof({Catalog.Quote(column.Name)}) = 'text')";

    private static IEnumerable<string> AddColumns(TableChange change)
    {
        foreach (var column in change.AddedColumns)
        {
            yield return $"alter table {change.Table.SqlName} add column {Definition(column, isRequired: false)}";
            if (column.Fill is not null)
            {
                yield return $"update {change.Table.SqlName} set {column.Name} = {column.Fill}";
            }
        }
    }

    /// <summary>The new table's affinity converts a text that is a number, and leaves any other as it is. A fraction needs rounding.</summary>
    private static string ValueOf(string column, ChangedColumn? change)
    {
        var name = change?.Conversion ?? Catalog.Quote(column);
        var value =
            change?.Type is { } type && Affinities.Of(type) == Affinity.Integer
                ? $"iif(typeof({name}) = 'real', round({name}), {name})"
                : name;
        return change?.Fill is null ? value : $"coalesce({value}, {change.Fill})";
    }

    private List<string> Rebuild(TableChange change, List<SchemaObject> objects)
    {
        _dropsTables = true;
        var table = change.Table;
        var own = objects.FindAll(item => AreSame(item.Table, table.Name));
        var definition = new TableDefinition(own.Single(item => item.Type == "table").Sql);
        definition.Apply(change);
        RefuseUsesOfDroppedColumns(change, objects);

        var filled = change.AddedColumns.FindAll(column => column.Fill is not null);

        // A full-text index may refer to the row ids. Where a key is the row id, that key wins, as it comes later.
        string[] rowId = definition.HasRowId ? ["_rowid_"] : [];
        var columns = rowId
            .Concat(definition.WritableColumns.Select(Catalog.Quote))
            .Concat(filled.Select(column => column.Name));
        var values = rowId
            .Concat(
                definition.WritableColumns.Select(name =>
                    ValueOf(name, change.ChangedColumns.Find(column => column.Name == name))
                )
            )
            .Concat(filled.Select(column => column.Fill));

        // "or abort" overrules a conflict clause of the table, which would drop rows.
        List<string> statements =
        [
            definition.CreateSql(
                NewTable,
                change.AddedColumns.Select(column => Definition(column, column.IsRequired)),
                change.AddedConstraints
            ),
            $"insert or abort into {NewTable} ({string.Join(", ", columns)}) select {string.Join(", ", values)} from {table.SqlName}",
            .. CheckConversions(change),
        ];
        if (definition.HasAutoIncrement)
        {
            // The ids of deleted rows must not be given out again.
            statements.Add($"delete from sqlite_sequence where name = '{NewTable}'");
            statements.Add(
                $"insert into sqlite_sequence select '{NewTable}', seq from sqlite_sequence where name = '{table.Name.Replace("'", "''", StringComparison.Ordinal)}'"
            );
        }

        // Without the legacy rule, the rename fails if a view or a trigger names the table that was just dropped.
        statements.AddRange([
            $"drop table {table.SqlName}",
            "pragma legacy_alter_table = on",
            $"alter table {NewTable} rename to {table.SqlName}",
            "pragma legacy_alter_table = off",
        ]);
        var indexes = own.Where(item =>
            item.Type == "index"
            && !change.DroppedKeys.Exists(key => key.Name == item.Name)
            && !change.DroppedColumns.Exists(item.MentionsColumn)
        );
        statements.AddRange(indexes.Concat(own.Where(item => item.Type == "trigger")).Select(item => item.Sql));
        return statements;
    }

    private void RefuseUsesOfDroppedColumns(TableChange change, List<SchemaObject> objects) =>
        Refusals.AddRange(
            from item in objects
            where item.Type is "trigger" or "view" && item.Mentions(change.Table.Name)
            from column in change.DroppedColumns
            where item.MentionsColumn(column)
            select $"The {item.Type} {item.Name} names {change.Table.Name}.{column}, which is to be dropped. Change that {item.Type} in an earlier script."
        );

    /// <summary>SQLite would drop the table, and fail each later write to the table that refers to it.</summary>
    private async Task RefuseUsesOfDroppedTablesAsync(
        ProviderConnection connection,
        List<CatalogRelation> dropped,
        List<TableChange> changes,
        CancellationToken cancellationToken
    )
    {
        const string Sql =
            "select t.name, k.\"from\", k.\"table\" from sqlite_master t, pragma_foreign_key_list(t.name) k where t.type = 'table'";
        var references = await connection
            .ListAsync(
                new Request(Sql, []),
                row => (Table: row.GetString(0), Column: row.GetString(1), Target: row.GetString(2)),
                async: true,
                cancellationToken
            )
            .ConfigureAwait(false);
        Refusals.AddRange(
            from key in references
            where IsDropped(key.Target) && !IsDropped(key.Table)
            let change = changes.Find(change => change.Table.Name == key.Table)
            where
                change is null
                || !change
                    .DroppedColumns.Concat(change.DroppedForeignKeys.SelectMany(other => other.Columns))
                    .Contains(key.Column)
            select $"{key.Table}.{key.Column} refers to {key.Target}, which is to be dropped. Drop that column too, or its foreign key in an earlier script."
        );

        bool IsDropped(string name) => dropped.Exists(table => AreSame(table.Name, name));
    }

    private sealed record SchemaObject(string Type, string Name, string Table, string Sql)
    {
        private List<SqlToken> Tokens
        {
            get
            {
                var tokens = SqlLexer.Split(Sql);
                return [.. Enumerable.Range(0, tokens.Count).Select(at => tokens[at])];
            }
        }

        public bool Mentions(string table) => Tokens.Exists(token => token.IsName && AreSame(token.Text, table));

        // Before its first parenthesis, an index names only itself and its table.
        public bool MentionsColumn(string name) =>
            TableDefinition.MentionsColumn(Type == "index" ? Tokens.SkipWhile(token => !token.Is("(")) : Tokens, name);
    }
}
