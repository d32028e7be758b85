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
    // A plain read may call a function through a view or a policy, and that function may set something for the session.
    private const string HiddenCallsSql = """
        select from pg_depend call
        where classid in ('pg_rewrite'::regclass, 'pg_policy'::regclass) and refclassid = 'pg_proc'::regclass
            and refobjid >= 16384
            and not exists (
                select from pg_depend
                where classid = call.refclassid and objid = call.refobjid and deptype = 'e')
        limit 1
        """;

    private static readonly FieldInfo? SendsReset = NpgsqlConnectors.Type?.GetField(
        "_sendResetOnClose",
        BindingFlags.Instance | BindingFlags.NonPublic
    );

    /// <summary>Whether Npgsql resets this connection, and no view or policy calls a function of the application's.</summary>
    public static async Task<bool> CanBeSkippedAsync(ProviderConnection connection, CancellationToken cancellationToken)
    {
        var connector = NpgsqlConnectors.Of((NpgsqlConnection)connection.Connection);
        if (connector is null || SendsReset?.GetValue(connector) is not true)
        {
            return false;
        }

        var hasHiddenCalls = await connection
            .AnyAsync(new Request(HiddenCallsSql, []), async: true, cancellationToken)
            .ConfigureAwait(false);
        return !hasHiddenCalls;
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
