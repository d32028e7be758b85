using OrmPatterns.NH.Storage.Providers;
using OrmPatterns.NH.Storage.Values;

namespace OrmPatterns.NH.PostgreSql;

/// <summary>Changes tables with ALTER TABLE.</summary>
internal sealed class PostgreSqlSchemaEditor(Catalog catalog) : SchemaEditor
{
    public override TypeChange Compare(MappedColumn mapped, string type, CatalogColumn stored) =>
        TypeChanges.Of(catalog, mapped, type, stored);

    public override async Task<List<string>> AlterAsync(
        ProviderConnection connection,
        List<CatalogRelation> dropped,
        List<TableChange> changes,
        CancellationToken cancellationToken
    )
    {
        // Foreign keys go first, since they hold on to the keys and tables that they refer to.
        var statements = changes
            .SelectMany(change =>
                change.DroppedForeignKeys.Select(key =>
                    $"alter table {change.Table.SqlName} drop constraint {Catalog.Quote(key.Name)}"
                )
            )
            .ToList();
        foreach (var change in changes)
        {
            var details = await TableDetails
                .ReadAsync(connection, change.Table, cancellationToken)
                .ConfigureAwait(false);
            statements.AddRange(Alter(change, details));
        }

        if (dropped.Count > 0)
        {
            statements.Add($"drop table {string.Join(", ", dropped.Select(table => table.SqlName))}");
        }

        return statements;
    }

    public override IEnumerable<string> ContinueSequence(string sequence, string table, string column) =>
        [
            $"select setval({Literal(sequence)}, max({column})) from {table} having max({column}) >= (select last_value from {sequence})",
        ];

    private static string Literal(string text) => $"'{text.Replace("'", "''", StringComparison.Ordinal)}'";

    /// <summary>An update that the application's triggers do not see, since no user has changed these rows.</summary>
    private static IEnumerable<string> Fill(string table, string assignment, TableDetails details) =>
        [
            .. details.Triggers.Select(trigger => $"alter table {table} disable trigger {Catalog.Quote(trigger.Name)}"),
            $"update {table} set {assignment}",
            // A table cannot be altered while a deferred check of its rows is pending.
            "set constraints all immediate",
            .. details.Triggers.Select(trigger =>
                $"alter table {table} enable {trigger.Mode}trigger {Catalog.Quote(trigger.Name)}"
            ),
        ];

    private static List<string> Add(string table, NewColumn column, TableDetails details)
    {
        if (column.Fill is null)
        {
            return [$"alter table {table} add column {Definition(column, column.IsRequired)}"];
        }

        List<string> statements =
        [
            $"alter table {table} add column {Definition(column, isRequired: false)}",
            .. Fill(table, $"{column.Name} = {column.Fill}", details),
        ];
        if (column.IsRequired)
        {
            statements.Add($"alter table {table} alter column {column.Name} set not null");
        }

        return statements;
    }

    /// <summary>New columns are filled before old ones change or go, since a fill may read them.</summary>
    private IEnumerable<string> Alter(TableChange change, TableDetails details)
    {
        var table = change.Table.SqlName;
        return
        [
            .. change.DroppedKeys.Select(key =>
                key.IsConstraint
                    ? $"alter table {table} drop constraint {Catalog.Quote(key.Name)}"
                    : $"drop index {(change.Table with { Name = key.Name }).SqlName}"
            ),
            .. change.AddedColumns.SelectMany(column => Add(table, column, details)),
            .. change.ChangedColumns.SelectMany(column => Change(table, column, details)),
            .. change.DroppedColumns.Select(column => $"alter table {table} drop column {Catalog.Quote(column)}"),
            .. change.AddedConstraints.Select(constraint => $"alter table {table} add {constraint}"),
        ];
    }

    private List<string> Change(string table, ChangedColumn column, TableDetails details)
    {
        var name = Catalog.Quote(column.Name);
        var statements = new List<string>();
        if (column.Type is not null)
        {
            statements.AddRange(
                ChangeType(table, column, details.Columns.Single(stored => stored.Name == column.Name))
            );
        }

        if (column.Fill is not null)
        {
            statements.AddRange(Fill(table, $"{name} = {column.Fill} where {name} is null", details));
        }

        if (column.IsRequired is { } isRequired)
        {
            statements.Add($"alter table {table} alter column {name} {(isRequired ? "set" : "drop")} not null");
        }

        if (column.BecomesIdentity)
        {
            var sequence = $"pg_get_serial_sequence({Literal(table)}, {Literal(column.Name)})";
            statements.Add($"alter table {table} alter column {name} add generated by default as identity");
            statements.Add($"select setval({sequence}, max({name})) from {table} having max({name}) > 0");
        }

        return statements;
    }

    private IEnumerable<string> ChangeType(string table, ChangedColumn column, ColumnDetails stored)
    {
        if (stored.Views is not null)
        {
            Refusals.Add(
                $"The type of {table}.{column.Name} cannot change while {stored.Views} reads it. Drop that view in an earlier script, and create it in a later one."
            );
        }

        var name = Catalog.Quote(column.Name);
        var alter = $"alter table {table} alter column {name}";
        var wanted = TypeChanges.CatalogNameOf(column.Type!);
        var isText = wanted is "text" or "varchar" or "char";

        // PostgreSQL converts a default only as an assignment would, and forgets a collation that is not repeated.
        var castsDefault = !isText && stored is { Default: not null, Sequence: null };
        var collation = isText && stored.Collation is not null ? $" collate {stored.Collation}" : "";
        if (castsDefault)
        {
            yield return $"{alter} drop default";
        }

        // An explicit cast to varchar(n) would cut a long text short, where the assignment fails.
        yield return $"{alter} type {column.Type}{collation} using cast({column.Conversion ?? name} as {(isText ? "text" : column.Type)})";
        if (castsDefault)
        {
            yield return $"{alter} set default cast({stored.Default} as {column.Type})";
        }

        if (stored.Sequence is not null && wanted is "int4" or "int8")
        {
            yield return $"alter sequence {stored.Sequence} as {wanted}";
        }
    }
}
