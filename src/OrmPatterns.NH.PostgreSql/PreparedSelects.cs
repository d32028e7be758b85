using System.Data;
using System.Runtime.CompilerServices;
using Npgsql;
using OrmPatterns.NH.Storage.Providers;
using OrmPatterns.NH.Storage.SqlText;

namespace OrmPatterns.NH.PostgreSql;

/// <summary>Guards against the ways in which Npgsql's automatic preparation can fail a sound select.</summary>
internal static class PreparedSelects
{
    // The key is the string instance of the SQL, so an entry is collected together with its statement.
    private static readonly ConditionalWeakTable<string, object> SelectsAll = [];
    private static long _lastCommentNumber;

    public static bool IsOutdated(PostgresException failure) =>
        failure is { SqlState: PostgresErrorCodes.FeatureNotSupported, Routine: "RevalidateCachedQuery" };

    /// <summary>
    /// If the server parses a statement and then fails to bind or plan it, Npgsql 10 takes it for prepared but lacks its
    /// columns, and fails its next run. A violated constraint or a conflict comes later than that.
    /// </summary>
    public static bool MayInterruptPreparing(Exception failure) =>
        failure is not PostgresException { SqlState: ['2', '3', ..] or ['4', '0', ..] };

    /// <summary>Ends the transaction, and drops all that is prepared on the connection.</summary>
    public static void Forget(NpgsqlConnection connection, NpgsqlTransaction? transaction)
    {
        if (
            connection.FullState != ConnectionState.Open
            || new NpgsqlConnectionStringBuilder(connection.ConnectionString).MaxAutoPrepare == 0
        )
        {
            return;
        }

        try
        {
            transaction?.Dispose();
            connection.UnprepareAll();
        }
        catch (NpgsqlException)
        {
            // The connection is broken, so the pool drops it. The caller has the first failure to report.
        }
    }

    /// <summary>
    /// Keeps Npgsql from preparing a <c>select *</c>, which any new column would change.
    /// A numbered comment makes sure that the same text never comes twice.
    /// </summary>
    public static Request Safe(in Request request)
    {
        var selectsAll =
            request.Sql.Contains('*', StringComparison.Ordinal)
            && (bool)SelectsAll.GetValue(request.Sql, static sql => HasStar(sql));
        if (!selectsAll)
        {
            return request;
        }

        var number = Interlocked.Increment(ref _lastCommentNumber);
        return request with { Sql = FormattableString.Invariant($"/* {number} */ {request.Sql}") };
    }

    private static bool HasStar(string sql)
    {
        var tokens = SqlLexer.Split(sql);
        return Enumerable
            .Range(0, tokens.Count)
            .Any(i =>
                tokens[i].Is("*")
                && tokens[i - 1].IsAny("select", "distinct", "returning", ".", ",")
                && !tokens[i + 2].Is("unnest")
            );
    }
}
