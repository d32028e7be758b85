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
        var values = await ColumnValues.ReadAsync(database, table, column);
        var type = ByDeclaration(column, values) ?? ByValues(values);
        var limits = column.Declared ?? ColumnLimits.None;
        return type is null
            ? null
            : new SourceColumn(column, type, values.Longest > limits.Length ? ColumnLimits.None : limits)
            {
                HasUnevenValues = values.Have("null") || (values.Have("text") && values.Have("integer")),
            };
    }

    /// <summary>Null if the declared type says nothing, or the values contradict it.</summary>
    private static string? ByDeclaration(CatalogColumn column, ColumnValues values)
    {
        var declared = column.Type.Split('(')[0].Trim().ToUpperInvariant();
        var areNumbers = values.AreOnly("integer", "real");
        var areWholeDays = values.AreOnly("text") && values.Longest <= "2000-01-01".Length;
        return declared switch
        {
            "BOOL" or "BOOLEAN" or "BIT" when values.AreBooleans => "bool",
            "GUID" or "UUID" or "UNIQUEIDENTIFIER" when values.AreGuids => "Guid",
            "DATE" when values.AreDates => areWholeDays ? "DateOnly" : "DateTime",
            "DATETIME" or "DATETIME2" or "SMALLDATETIME" or "TIMESTAMP" when values.AreDates => "DateTime",
            "DATETIMEOFFSET" or "TIMESTAMPTZ" when values.AreDates => "DateTimeOffset",
            "TIME" when values.AreTimes => "TimeOnly",
            "NUMERIC" or "DECIMAL" or "MONEY" or "NUMBER" when areNumbers => "decimal",
            "BIGINT" or "INT8" when values.AreOnly("integer") => "long",
            "BLOB" when values.AreOnly() => "byte[]",
            _ => Affinities.Of(declared) switch
            {
                Affinity.Integer when values.AreOnly() => "int",
                Affinity.Real when areNumbers => "double",
                _ => null,
            },
        };
    }

    private static string? ByValues(ColumnValues values)
    {
        if (values.Have("blob"))
        {
            return values.AreOnly("blob") ? "byte[]" : null;
        }

        if (values.Have("text") || values.AreOnly())
        {
            return "string";
        }

        if (values.Have("real"))
        {
            return values.FitDouble ? "double" : "decimal";
        }

        return values.FitInt ? "int" : "long";
    }
}
