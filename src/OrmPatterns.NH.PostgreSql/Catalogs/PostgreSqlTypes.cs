namespace OrmPatterns.NH.PostgreSql;

/// <summary>PostgreSQL's types, by their names in its catalogue.</summary>
internal static class PostgreSqlTypes
{
    private static readonly Dictionary<Type, string> Names = new()
    {
        [typeof(bool)] = "bool",
        [typeof(byte)] = "int2",
        [typeof(short)] = "int2",
        [typeof(int)] = "int4",
        [typeof(long)] = "int8",
        [typeof(float)] = "float4",
        [typeof(double)] = "float8",
        [typeof(decimal)] = "numeric",
        [typeof(string)] = "text",
        [typeof(Guid)] = "uuid",
        [typeof(byte[])] = "bytea",
        [typeof(DateOnly)] = "date",
        [typeof(DateTime)] = "timestamp",
        [typeof(DateTimeOffset)] = "timestamptz",
        [typeof(TimeOnly)] = "time",
        [typeof(TimeSpan)] = "interval",
    };

    public static bool IsText(string type) => type is "text" or "varchar" or "bpchar" or "citext" or "name";

    public static bool IsNumber(string type) => type is "int2" or "int4" or "int8" or "numeric" or "float4" or "float8";

    /// <summary>The type that a value is sent as. The server works out one that is <c>unknown</c>.</summary>
    public static string Of(Type? type)
    {
        if (type is null)
        {
            return "unknown";
        }

        if (Names.TryGetValue(type, out var name))
        {
            return name;
        }

        return type.IsArray && Names.TryGetValue(type.GetElementType()!, out var element) ? $"{element}[]" : "unknown";
    }
}
