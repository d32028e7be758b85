using NHibernate.Mapping;
using OrmPatterns.NH.Mapping;
using OrmPatterns.NH.Storage.Providers;
using OrmPatterns.NH.Storage.Values;

namespace OrmPatterns.NH.Hosting.Schema;

internal enum Gravity
{
    Warning,

    /// <summary>The database contradicts something that the map declares.</summary>
    Error,

    /// <summary>The entity cannot be read or written at all.</summary>
    Fatal,
}

internal sealed record Difference(Table Table, Gravity Gravity, string Text);

/// <summary>Compares mappings with a live database, and finds all differences at once.</summary>
internal sealed class SchemaDrift(BoundMappings model, Catalog catalog, DatabaseLink link)
{
    /// <summary>Whether NHibernate's own types read the values, which depend on the session's time zone.</summary>
    public bool HasStockTypes { get; init; }

    public async Task<List<Difference>> FindAsync(
        Dictionary<(Table Table, Column Column), MappedColumn> columns,
        CancellationToken cancellationToken
    )
    {
        var differences = new List<Difference>();
        foreach (
            var mapped in columns
                .GroupBy(pair => pair.Key.Table)
                .Where(table => table.Key.SchemaActions.HasFlag(SchemaAction.Validate))
        )
        {
            var table = mapped.Key;
            if (
                await catalog.DescribeAsync(link, model.SqlName(table), cancellationToken).ConfigureAwait(false)
                is not { } stored
            )
            {
                differences.Add(new Difference(table, Gravity.Fatal, $"Table {table.Name} is missing."));
                continue;
            }

            var found = mapped
                .SelectMany(pair => OfColumn(table, pair.Key.Column, pair.Value, stored))
                .Concat(stored.IsView ? [] : OfTable(table, stored));
            differences.AddRange(
                found.Select(difference => new Difference(table, difference.Gravity, difference.Text))
            );
        }

        foreach (var (generator, table) in model.Generators)
        {
            if (!await catalog.ExistsAsync(link, generator.GeneratorKey(), cancellationToken).ConfigureAwait(false))
            {
                differences.Add(
                    new Difference(
                        table,
                        Gravity.Fatal,
                        $"The sequence or id table {generator.GeneratorKey()} is missing."
                    )
                );
            }
        }

        foreach (var (name, table, _) in model.OwnObjects)
        {
            if (!await IndexExistsAsync(name, table, cancellationToken).ConfigureAwait(false))
            {
                differences.Add(new Difference(table, Gravity.Fatal, $"The index {name} is missing."));
            }
        }

        return differences;
    }

    /// <summary>Whether an index exists in the schema of its table.</summary>
    public Task<bool> IndexExistsAsync(string name, Table table, CancellationToken cancellationToken) =>
        catalog.ExistsAsync(
            link,
            table.GetQuotedSchema(model.Dialect, model.DefaultSchema) is { } schema
            && catalog.CreateSchemaSql(schema) is not null
                ? $"{schema}.{name}"
                : name,
            cancellationToken
        );

    public bool Enforces(CatalogTable stored, UniqueIndex key) =>
        stored.Indexes.Exists(index => (index.IsUnique || index.IsUniqueInPart) && Cover(key.Columns, index.Columns));

    private static string ListOf(IEnumerable<Column> columns) =>
        string.Join(", ", columns.Select(column => column.Name));

    private static IEnumerable<(Gravity Gravity, string Text)> OfLimits(
        string name,
        MappedColumn mapped,
        CatalogColumn stored
    )
    {
        var (wanted, held) = (mapped.Limits, stored.Declared ?? stored.Limits);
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
                bound.Held < bound.Wanted && stored.Declared is null ? Gravity.Error : Gravity.Warning,
                $"Column {name} holds {bound.Held} {bound.What}, but the map gives {mapped.Member} {bound.Wanted}."
            );
    }

    private List<(Gravity Gravity, string Text)> OfColumn(
        Table table,
        Column column,
        MappedColumn mapped,
        CatalogTable stored
    )
    {
        var name = $"{table.Name}.{column.Name}";
        if (catalog.Find(stored.Columns, mapped.QuotedName) is not { } found)
        {
            return [(Gravity.Fatal, $"Column {name} of {mapped.Member} is missing.")];
        }

        List<(Gravity, string)> differences = !catalog.CanHold(mapped, found)
            ? [(Gravity.Fatal, $"Column {name} is {found.Type}, which cannot hold {mapped.Member} ({mapped.DbType}).")]
            : [.. OfLimits(name, mapped, found)];
        if (catalog.Caveat(mapped, found, HasStockTypes) is { } caveat)
        {
            differences.Add((Gravity.Warning, $"Column {name} of {mapped.Member} is {found.Type}, {caveat}."));
        }

        // A map that says nothing lets a column be null, so only a stated "not null" is a promise.
        var isKey = table.PrimaryKey?.Columns.Contains(column) == true;
        if (!stored.IsView && !isKey && !column.IsNullable && !found.IsRequired)
        {
            differences.Add(
                (Gravity.Error, $"Column {name} allows null, but the map says that {mapped.Member} is required.")
            );
        }
        else if (
            !isKey
            && column.IsNullable
            && found.IsRequired
            && column.Value.Type is { ReturnedClass.IsValueType: false } or { IsEntityType: true }
        )
        {
            differences.Add((Gravity.Warning, $"Column {name} is required, but the map lets {mapped.Member} be null."));
        }

        return differences;
    }

    private IEnumerable<(Gravity Gravity, string Text)> OfTable(Table table, CatalogTable stored)
    {
        foreach (
            var column in stored.Columns.Where(column =>
                column is { IsRequired: true, HasDefault: false }
                && !table.ColumnIterator.Any(mapped => IsSame(mapped, column.Name))
            )
        )
        {
            yield return (
                Gravity.Warning,
                $"Column {table.Name}.{column.Name} is required and has no default, but nothing maps it, so inserts fail."
            );
        }

        if (table.PrimaryKey?.Columns is [_, ..] key && !IsUnique(key))
        {
            var primary = stored.Indexes.Find(index => index.IsPrimary);
            yield return (
                primary is null ? Gravity.Warning : Gravity.Error,
                $"The map's key of {table.Name} is ({ListOf(key)}), but "
                    + (
                        primary is null
                            ? "the table has no primary key."
                            : $"its primary key is ({string.Join(", ", primary.Columns)})."
                    )
            );
        }

        foreach (var unique in model.UniqueKeysOf(table).Where(unique => !Enforces(stored, unique)))
        {
            yield return (
                Gravity.Warning,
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
                    Gravity.Warning,
                    $"The unique key {table.Name} ({string.Join(", ", tooWide.Columns)}) also counts the rows of other tenants, or deleted ones. Replace it in a migration."
                );
            }
        }

        foreach (
            var reference in table.ForeignKeyIterator.Where(reference =>
                reference.IsGenerated(model.Dialect)
                && reference.ReferencedTable.SchemaActions.HasFlag(SchemaAction.Export)
            )
        )
        {
            var alike = stored.ForeignKeys.FindAll(other =>
                other.Columns.Length == reference.ColumnSpan && Cover(reference.Columns, other.Columns)
            );
            if (
                !alike.Exists(other =>
                    catalog.IsSameName(reference.ReferencedTable.GetQuotedName(model.Dialect), other.Table)
                )
            )
            {
                var isMapped = alike.Exists(other =>
                    table.ForeignKeyIterator.Any(twin =>
                        catalog.IsSameName(twin.ReferencedTable.GetQuotedName(model.Dialect), other.Table)
                    )
                );
                yield return alike is [var other, ..] && !isMapped
                    ? (
                        Gravity.Error,
                        $"The foreign key {table.Name} ({ListOf(reference.Columns)}) refers to {other.Table}, but the map refers to {reference.ReferencedTable.Name}."
                    )
                    : (
                        Gravity.Warning,
                        $"The foreign key {table.Name} ({ListOf(reference.Columns)}) to {reference.ReferencedTable.Name} is missing."
                    );
            }
        }

        bool IsUnique(IList<Column> columns) =>
            stored.Indexes.Exists(index => index.IsUnique && Cover(columns, index.Columns));
    }

    private bool Cover(IList<Column> columns, string[] names) =>
        names.All(name => columns.Any(column => IsSame(column, name)));

    private bool IsSame(Column column, string stored) =>
        catalog.IsSameName(column.GetQuotedName(model.Dialect), stored);
}
