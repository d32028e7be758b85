using OrmPatterns.NH.Storage.Providers;
using OrmPatterns.NH.Storage.Values;

namespace OrmPatterns.NH.PostgreSql;

/// <summary>Changes tables with ALTER TABLE. A column whose type differs but serves, such as a domain or an enum, is left alone.</summary>
internal sealed class PostgreSqlSchemaEditor(Catalog catalog) : SchemaEditor
{
    private static readonly Dictionary<string, int> DigitsOfIntegers = new()
    {
        ["int2"] = 5,
        ["int4"] = 10,
        ["int8"] = 19,
    };

    public override TypeChange Compare(MappedColumn mapped, string type, CatalogColumn stored)
    {
        var wanted = CatalogNameOf(type);
        if (!catalog.CanHold(mapped, stored))
        {
            return wanted == "text" ? TypeChange.Lossless : TypeChange.Lossy;
        }

        if (wanted is "text" or "varchar" && stored.Type is "text" or "varchar")
        {
            return CompareBound(
                wanted == "text" ? null : mapped.Limits.Length ?? stored.Limits.Length,
                stored.Limits.Length
            );
        }

        return PostgreSqlTypes.IsNumber(wanted) && PostgreSqlTypes.IsNumber(stored.Type)
            ? CompareNumbers(wanted, mapped.Limits, stored)
            : TypeChange.None;
    }

    public override Task<List<string>> AlterAsync(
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
        statements.AddRange(changes.SelectMany(Alter));
        if (dropped.Count > 0)
        {
            statements.Add($"drop table {string.Join(", ", dropped.Select(table => table.SqlName))}");
        }

        return Task.FromResult(statements);
    }

    private static string CatalogNameOf(string type) =>
        type.Split('(')[0].Trim().ToLowerInvariant() switch
        {
            "smallint" => "int2",
            "int" or "integer" => "int4",
            "bigint" => "int8",
            "decimal" => "numeric",
            "real" => "float4",
            "double precision" => "float8",
            "character varying" => "varchar",
            var name => name,
        };

    /// <summary>A null bound is no bound.</summary>
    private static TypeChange CompareBound(int? wanted, int? stored)
    {
        if (wanted == stored)
        {
            return TypeChange.None;
        }

        return wanted is null || wanted > stored ? TypeChange.Lossless : TypeChange.Lossy;
    }

    private static TypeChange CompareNumbers(string wanted, ColumnLimits limits, CatalogColumn stored)
    {
        var isStoredInteger = DigitsOfIntegers.TryGetValue(stored.Type, out var storedDigits);
        if (DigitsOfIntegers.TryGetValue(wanted, out var wantedDigits))
        {
            if (stored.Limits.Scale != 0)
            {
                return TypeChange.Lossy;
            }

            return isStoredInteger && wantedDigits > storedDigits ? TypeChange.Lossless : TypeChange.None;
        }

        if (wanted == "numeric" && (isStoredInteger || stored.Type == "numeric"))
        {
            var digits = CompareBound(
                limits.Precision - limits.Scale,
                isStoredInteger ? storedDigits : stored.Limits.Precision - stored.Limits.Scale
            );
            var scale = CompareBound(limits.Scale, stored.Limits.Scale);
            return new[] { digits, scale, isStoredInteger ? TypeChange.Lossless : TypeChange.None }.Max();
        }

        return (wanted, stored.Type) switch
        {
            ("float8", "int2" or "int4" or "float4") or ("float4", "int2") => TypeChange.Lossless,
            _ => isStoredInteger ? TypeChange.Lossy : TypeChange.None,
        };
    }

    /// <summary>New columns are filled before old ones change or go, since a fill may read them.</summary>
    private static IEnumerable<string> Alter(TableChange change)
    {
        var table = change.Table.SqlName;
        foreach (var key in change.DroppedKeys)
        {
            yield return key.IsConstraint
                ? $"alter table {table} drop constraint {Catalog.Quote(key.Name)}"
                : $"drop index {(change.Table with { Name = key.Name }).SqlName}";
        }

        foreach (var column in change.AddedColumns)
        {
            yield return $"alter table {table} add column {Definition(column, column.IsRequired && column.Fill is null)}";
            if (column.Fill is not null)
            {
                yield return $"update {table} set {column.Name} = {column.Fill}";
            }

            if (column.Fill is not null && column.IsRequired)
            {
                yield return $"alter table {table} alter column {column.Name} set not null";
            }
        }

        foreach (var statement in change.ChangedColumns.SelectMany(column => Alter(table, column)))
        {
            yield return statement;
        }

        foreach (var column in change.DroppedColumns)
        {
            yield return $"alter table {table} drop column {Catalog.Quote(column)}";
        }

        foreach (var constraint in change.AddedConstraints)
        {
            yield return $"alter table {table} add {constraint}";
        }
    }

    private static IEnumerable<string> Alter(string table, ChangedColumn column)
    {
        var name = Catalog.Quote(column.Name);
        if (column.Type is not null)
        {
            // An explicit cast to varchar(n) would cut a long text short, where the assignment fails.
            var cast = CatalogNameOf(column.Type) is "varchar" or "char" ? "text" : column.Type;
            yield return $"alter table {table} alter column {name} type {column.Type} using cast({name} as {cast})";
        }

        if (column.Fill is not null)
        {
            yield return $"update {table} set {name} = {column.Fill} where {name} is null";
        }

        if (column.IsRequired is { } isRequired)
        {
            yield return $"alter table {table} alter column {name} {(isRequired ? "set" : "drop")} not null";
        }
    }
}
