using NHibernate.Mapping;
using OrmPatterns.NH.Mapping;
using OrmPatterns.NH.Storage.Providers;
using OrmPatterns.NH.Storage.Values;

namespace OrmPatterns.NH.Hosting.Schema;

internal enum DriftSeverity
{
    Warning,

    /// <summary>The database contradicts something that the map declares.</summary>
    Error,

    /// <summary>The entity cannot be read or written at all.</summary>
    Fatal,
}

internal sealed record Difference(Table Table, DriftSeverity DriftSeverity, string Text)
{
    public bool IsMissingColumn { get; init; }
}

/// <summary>Compares mappings with a live database, and finds all differences at once.</summary>
internal sealed class SchemaDrift(BoundMappings model, Catalog catalog, ProviderConnection connection)
{
    /// <summary>Whether NHibernate's own types read the values, which depend on the session's time zone.</summary>
    public bool HasStockTypes { get; init; }

    public async Task<List<Difference>> FindAsync(
        Dictionary<(Table Table, Column Column), MappedColumn> columns,
        CancellationToken cancellationToken
    )
    {
        var differences = new List<Difference>();
        var tables = columns
            .GroupBy(pair => pair.Key.Table)
            .Where(group => group.Key.SchemaActions.HasFlag(SchemaAction.Validate));
        foreach (var mapped in tables)
        {
            var table = mapped.Key;
            var stored = await catalog
                .DescribeAsync(connection, model.SqlName(table), cancellationToken)
                .ConfigureAwait(false);
            if (stored is null)
            {
                differences.Add(new Difference(table, DriftSeverity.Fatal, $"Table {table.Name} is missing."));
                continue;
            }

            var missing = mapped.Where(pair => catalog.Find(stored.Columns, pair.Value.QuotedName) is null).ToList();
            differences.AddRange(
                missing.Select(pair => new Difference(
                    table,
                    DriftSeverity.Fatal,
                    $"Column {table.Name}.{pair.Key.Column.Name} of {pair.Value.Member} is missing."
                )
                {
                    IsMissingColumn = true,
                })
            );
            var found = mapped.Except(missing).SelectMany(pair => OfColumn(table, pair.Key.Column, pair.Value, stored));
            if (!stored.IsView)
            {
                found = found.Concat(OfTable(table, stored));
            }

            differences.AddRange(
                found.Select(difference => new Difference(table, difference.DriftSeverity, difference.Text))
            );
        }

        foreach (var (generator, table) in model.Generators)
        {
            if (
                !await catalog
                    .ExistsAsync(connection, generator.GeneratorKey(), cancellationToken)
                    .ConfigureAwait(false)
            )
            {
                differences.Add(
                    new Difference(
                        table,
                        DriftSeverity.Fatal,
                        $"The sequence or id table {generator.GeneratorKey()} is missing."
                    )
                );
            }
        }

        foreach (var (name, table, _) in model.OwnObjects)
        {
            if (!await IndexExistsAsync(name, table, cancellationToken).ConfigureAwait(false))
            {
                differences.Add(new Difference(table, DriftSeverity.Fatal, $"The index {name} is missing."));
            }
        }

        return differences;
    }

    /// <summary>Whether an index exists in the schema of its table.</summary>
    public Task<bool> IndexExistsAsync(string name, Table table, CancellationToken cancellationToken)
    {
        var schema = table.GetQuotedSchema(model.Dialect, model.DefaultSchema);
        var isQualified = schema is not null && catalog.CreateSchemaSql(schema) is not null;
        return catalog.ExistsAsync(connection, isQualified ? $"{schema}.{name}" : name, cancellationToken);
    }

    public bool Enforces(CatalogTable stored, UniqueIndex key) =>
        stored.Indexes.Exists(index => (index.IsUnique || index.IsUniqueInPart) && Cover(key.Columns, index.Columns));

    private static string ListOf(IEnumerable<Column> columns) =>
        string.Join(", ", columns.Select(column => column.Name));

    private static IEnumerable<(DriftSeverity DriftSeverity, string Text)> OfLimits(
        string name,
        MappedColumn mapped,
        CatalogColumn stored
    )
    {
        var wanted = mapped.Limits;
        var held = stored.Declared ?? stored.Limits;
        (string What, int? Wanted, int? Held)[] bounds =
        [
            ("characters", mapped.Kind == ValueKind.Text ? wanted.Length : null, held.Length),
            ("decimal places", wanted.Scale, held.Scale),
            ("digits before the decimal point", wanted.Precision - wanted.Scale, held.Precision - held.Scale),
        ];

        // A limit that the database only declares, and does not enforce, loses nothing.
        return from bound in bounds
            where bound is { Wanted: not null, Held: not null } && bound.Wanted != bound.Held
            select (
                bound.Held < bound.Wanted && stored.Declared is null ? DriftSeverity.Error : DriftSeverity.Warning,
                $"Column {name} holds {bound.Held} {bound.What}, but the map gives {mapped.Member} {bound.Wanted}."
            );
    }

    private List<(DriftSeverity DriftSeverity, string Text)> OfColumn(
        Table table,
        Column column,
        MappedColumn mapped,
        CatalogTable stored
    )
    {
        var name = $"{table.Name}.{column.Name}";
        var found = catalog.Find(stored.Columns, mapped.QuotedName)!;

        var differences = new List<(DriftSeverity, string)>();
        if (catalog.CanHold(mapped, found))
        {
            differences.AddRange(OfLimits(name, mapped, found));
        }
        else
        {
            differences.Add(
                (
                    DriftSeverity.Fatal,
                    $"Column {name} is {found.Type}, which cannot hold {mapped.Member} ({mapped.DbType})."
                )
            );
        }

        if (catalog.Caveat(mapped, found, HasStockTypes) is { } caveat)
        {
            differences.Add((DriftSeverity.Warning, $"Column {name} of {mapped.Member} is {found.Type}, {caveat}."));
        }

        // A map that says nothing lets a column be null, so only a stated "not null" is a promise.
        var isKey = table.PrimaryKey?.Columns.Contains(column) == true;
        if (!stored.IsView && !isKey && !column.IsNullable && !found.IsRequired && !IsOfSubclass(table, column))
        {
            differences.Add(
                (DriftSeverity.Error, $"Column {name} allows null, but the map says that {mapped.Member} is required.")
            );
        }
        else if (
            !isKey
            && column.IsNullable
            && found.IsRequired
            && column.Value.Type is { ReturnedClass.IsValueType: false } or { IsEntityType: true }
        )
        {
            differences.Add(
                (DriftSeverity.Warning, $"Column {name} is required, but the map lets {mapped.Member} be null.")
            );
        }

        return differences;
    }

    /// <summary>Whether only a subclass has the column, so that the other classes in its table must leave it null.</summary>
    private bool IsOfSubclass(Table table, Column column) =>
        model
            .Configuration.ClassMappings.OfType<SingleTableSubclass>()
            .Where(subclass => subclass.Table == table)
            .SelectMany(subclass => subclass.UnjoinedPropertyIterator)
            .Any(property => property.ColumnIterator.Contains(column));

    private IEnumerable<(DriftSeverity DriftSeverity, string Text)> OfTable(Table table, CatalogTable stored) =>
        OfUnmappedColumns(table, stored)
            .Concat(OfPrimaryKey(table, stored))
            .Concat(OfUniqueKeys(table, stored))
            .Concat(OfForeignKeys(table, stored));

    private IEnumerable<(DriftSeverity DriftSeverity, string Text)> OfUnmappedColumns(Table table, CatalogTable stored)
    {
        var unmapped = stored.Columns.Where(column =>
            column is { IsRequired: true, HasDefault: false }
            && !table.ColumnIterator.Any(mapped => IsSame(mapped, column.Name))
        );
        foreach (var column in unmapped)
        {
            yield return (
                DriftSeverity.Warning,
                $"Column {table.Name}.{column.Name} is required and has no default, but nothing maps it, so inserts fail."
            );
        }
    }

    private IEnumerable<(DriftSeverity DriftSeverity, string Text)> OfPrimaryKey(Table table, CatalogTable stored)
    {
        if (
            table.PrimaryKey?.Columns is not [_, ..] key
            || stored.Indexes.Exists(index => index.IsUnique && Cover(key, index.Columns))
        )
        {
            yield break;
        }

        var mapped = $"The map's key of {table.Name} is ({ListOf(key)})";
        var primary = stored.Indexes.Find(index => index.IsPrimary);
        if (primary is null)
        {
            yield return (DriftSeverity.Warning, $"{mapped}, but the table has no primary key.");
        }
        else
        {
            yield return (
                DriftSeverity.Error,
                $"{mapped}, but its primary key is ({string.Join(", ", primary.Columns)})."
            );
        }
    }

    private IEnumerable<(DriftSeverity DriftSeverity, string Text)> OfUniqueKeys(Table table, CatalogTable stored)
    {
        foreach (var unique in model.UniqueKeysOf(table).Where(unique => !Enforces(stored, unique)))
        {
            yield return (
                DriftSeverity.Warning,
                $"The map says that ({ListOf(unique.Columns)}) is unique in {table.Name}, but no key or index makes it so."
            );
        }

        foreach (var unique in model.UniqueIndexes.Where(unique => unique.Table == table))
        {
            var tooWide = stored.Indexes.Find(index =>
                index is { IsUnique: true, IsPrimary: false }
                && Cover(unique.Columns, index.Columns)
                && (unique.Where is not null || index.Columns.Length < unique.Columns.Length)
            );
            if (tooWide is not null)
            {
                yield return (
                    DriftSeverity.Warning,
                    $"The unique key {table.Name} ({string.Join(", ", tooWide.Columns)}) also counts the rows of other tenants, or deleted ones. Replace it in a migration."
                );
            }
        }
    }

    private IEnumerable<(DriftSeverity DriftSeverity, string Text)> OfForeignKeys(Table table, CatalogTable stored)
    {
        foreach (var reference in table.ForeignKeyIterator)
        {
            if (
                !reference.IsGenerated(model.Dialect)
                || !reference.ReferencedTable.SchemaActions.HasFlag(SchemaAction.Export)
            )
            {
                continue;
            }

            var onSameColumns = stored.ForeignKeys.FindAll(key =>
                key.Columns.Length == reference.ColumnSpan && Cover(reference.Columns, key.Columns)
            );
            if (onSameColumns.Exists(key => HaveSameTarget(reference, key)))
            {
                continue;
            }

            var subject = $"The foreign key {table.Name} ({ListOf(reference.Columns)})";
            var isMapped = onSameColumns.Exists(key =>
                table.ForeignKeyIterator.Any(mapped => HaveSameTarget(mapped, key))
            );
            if (onSameColumns.Count > 0 && !isMapped)
            {
                yield return (
                    DriftSeverity.Error,
                    $"{subject} refers to {onSameColumns[0].Table}, but the map refers to {reference.ReferencedTable.Name}."
                );
            }
            else
            {
                yield return (DriftSeverity.Warning, $"{subject} to {reference.ReferencedTable.Name} is missing.");
            }
        }
    }

    private bool HaveSameTarget(ForeignKey mapped, CatalogForeignKey stored) =>
        model.TablesWithKeyOf(mapped).Any(table => Denotes(table, stored.Table));

    // SQLite has no schemas, so there the schema is a part of the table's name.
    private bool Denotes(Table table, string stored) =>
        catalog.IsSameName(table.GetQuotedName(model.Dialect), stored)
        || catalog.IsSameName(model.SqlName(table), stored);

    /// <summary>Whether each of the stored names denotes one of the mapped columns.</summary>
    private bool Cover(IList<Column> columns, string[] names) =>
        names.All(name => columns.Any(column => IsSame(column, name)));

    private bool IsSame(Column column, string stored) =>
        catalog.IsSameName(column.GetQuotedName(model.Dialect), stored);
}
