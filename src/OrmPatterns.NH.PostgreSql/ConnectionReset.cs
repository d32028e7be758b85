using System.Reflection;
using Npgsql;
using OrmPatterns.NH.Storage.Providers;

namespace OrmPatterns.NH.PostgreSql;

/// <summary>
/// Npgsql resets a pooled connection after each use, with seven statements that cost the server as much as a small
/// select. A connection that has run only plain reads has nothing to reset. Npgsql's public setting is for a whole pool,
/// so this uses the connector's own.
/// </summary>
internal static class ConnectionReset
{
    // A plain read may call a function through a view, a policy, an operator or a domain, and that may change the session.
    // The oids below 16384 are PostgreSQL's own.
    private const string FunctionsSql = """
        select from pg_proc
        where oid >= 16384 and prorettype <> 'trigger'::regtype
            and not exists (select from pg_depend where classid = pg_proc.tableoid and objid = pg_proc.oid and deptype = 'e')
        limit 1
        """;

    private static readonly FieldInfo? SendsReset = NpgsqlConnectors.Type?.GetField(
        "_sendResetOnClose",
        BindingFlags.Instance | BindingFlags.NonPublic
    );

    /// <summary>Whether Npgsql resets this connection, and the application has no function that a read could call.</summary>
    public static async Task<bool> CanBeSkippedAsync(ProviderConnection connection, CancellationToken cancellationToken)
    {
        var connector = NpgsqlConnectors.Of((NpgsqlConnection)connection.Connection);
        if (connector is null || SendsReset?.GetValue(connector) is not true)
        {
            return false;
        }

        var hasFunctions = await connection
            .AnyAsync(new Request(FunctionsSql, []), async: true, cancellationToken)
            .ConfigureAwait(false);
        return !hasFunctions;
    }

    /// <summary>Sets whether the connection is reset when it closes. The setting outlasts the close.</summary>
    public static void Set(NpgsqlConnection connection, bool isNeeded)
    {
        if (NpgsqlConnectors.Of(connection) is { } connector)
        {
            SendsReset!.SetValue(connector, isNeeded);
        }
    }
}
