using System.Reflection;
using Npgsql;

namespace OrmPatterns.NH.PostgreSql;

/// <summary>Finds the connector, which is Npgsql's physical connection behind a pooled one.</summary>
internal static class NpgsqlConnectors
{
    private static readonly PropertyInfo? Connector = typeof(NpgsqlConnection).GetProperty(
        "Connector",
        BindingFlags.Instance | BindingFlags.NonPublic
    );

    /// <summary>Null for a version of Npgsql that lacks the property.</summary>
    public static Type? Type => Connector?.PropertyType;

    /// <summary>Null for a connection that is closed or multiplexed.</summary>
    public static object? Of(NpgsqlConnection connection) => Connector?.GetValue(connection);
}
