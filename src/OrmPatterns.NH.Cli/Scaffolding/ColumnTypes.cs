using System.Globalization;
using OrmPatterns.NH.Sqlite;
using OrmPatterns.NH.Storage.Providers;
using OrmPatterns.NH.Storage.Values;

namespace OrmPatterns.NH.Cli.Scaffolding;

/// <summary>Chooses the C# type of a column.</summary>
internal static class ColumnTypes
{
    /// <summary>Null for a type that the library has none for, such as an array.</summary>
    public static SourceColumn? OfPostgreSql(CatalogColumn column)
    {
        var type = column.Type switch
        {
            "bool" => "bool",
            "int2" => "short",
            "int4" => "int",
            "int8" => "long",
            "float4" => "float",
            "float8" => "double",
            "numeric" or "money" => "decimal",
            "text" or "varchar" or "bpchar" or "citext" or "name" or "json" or "jsonb" => "string",
            "uuid" => "Guid",
            "bytea" => "byte[]",
            "date" => "DateOnly",
            "time" => "TimeOnly",
            "interval" => "TimeSpan",
            "timestamp" => "DateTime",
            "timestamptz" => "DateTimeOffset",
            _ => column.IsEnum ? "string" : null,
        };
        return type is null ? null : new SourceColumn(column, type, column.Limits);
    }

    /// <summary>SQLite does not hold a column to its declared type, so the stored values have a say. Null if no one type reads them all.</summary>
    public static async Task<SourceColumn?> OfSqliteAsync(
        SourceDatabase database,
        CatalogRelation table,
        CatalogColumn column
    )
    {
        var name = Catalog.Quote(column.Name);
        var row = await database.FirstRowAsync(
            $"select group_concat(distinct typeof({name})), max(length({name})), max({name} not between -2147483648 and 2147483647), "
                + $"max(typeof({name}) = 'text' and {name} not glob '[0-9][0-9][0-9][0-9]-[0-9][0-9]-[0-9][0-9]*') from {table.SqlName} where {name} is not null"
        );
        var values = new StoredValues(
            row[0] as string ?? "",
            Longest: Number(row[1]),
            ExceedInt: Number(row[2]) == 1,
            HaveOtherText: Number(row[3]) == 1
        );
        var type = ByDeclaration(column, values) ?? ByValues(values);
        var limits = column.Declared ?? ColumnLimits.None;
        return type is null
            ? null
            : new SourceColumn(column, type, values.Longest > limits.Length ? ColumnLimits.None : limits);
    }

    private static long Number(object value) =>
        value is DBNull ? 0 : Convert.ToInt64(value, CultureInfo.InvariantCulture);

    /// <summary>Null if the declared type says nothing, or the values contradict it.</summary>
    private static string? ByDeclaration(CatalogColumn column, StoredValues values)
    {
        var declared = column.Type.Split('(')[0].Trim().ToUpperInvariant();
        var areDates = !values.HaveOtherText && !values.Have("blob");
        var areNumbers = !values.Have("text") && !values.Have("blob");
        return declared switch
        {
            "BOOL" or "BOOLEAN" or "BIT" => values.Longest <= "false".Length && !values.Have("blob") ? "bool" : null,
            "GUID" or "UUID" or "UNIQUEIDENTIFIER" => values.Longest is 0 or 16 or (>= 32 and <= 38) ? "Guid" : null,
            "DATE" when areDates => values.Longest <= "2000-01-01".Length && !values.Have("real")
                ? "DateOnly"
                : "DateTime",
            "DATETIME" or "DATETIME2" or "SMALLDATETIME" or "TIMESTAMP" when areDates => "DateTime",
            "DATETIMEOFFSET" or "TIMESTAMPTZ" when areDates => "DateTimeOffset",
            "TIME" => values.Classes is "" or "text" ? "TimeOnly" : null,
            "NUMERIC" or "DECIMAL" or "MONEY" or "NUMBER" when areNumbers => "decimal",
            "BIGINT" or "INT8" when values.Classes is "" or "integer" => "long",
            "BLOB" when values.Classes == "" => "byte[]",
            _ => Affinities.Of(declared) switch
            {
                Affinity.Integer when values.Classes == "" => "int",
                Affinity.Real when areNumbers => "double",
                _ => null,
            },
        };
    }

    private static string? ByValues(StoredValues values) =>
        values.Classes switch
        {
            "integer" => values.ExceedInt ? "long" : "int",
            "real" or "integer,real" or "real,integer" => "double",
            "blob" => "byte[]",
            _ => values.Have("blob") ? null : "string",
        };

    /// <summary>What a column holds. The classes are SQLite's storage classes, with commas between them.</summary>
    private sealed record StoredValues(string Classes, long Longest, bool ExceedInt, bool HaveOtherText)
    {
        public bool Have(string storageClass) => Classes.Contains(storageClass, StringComparison.Ordinal);
    }
}
