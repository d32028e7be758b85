using System.Runtime.CompilerServices;
using Npgsql;
using OrmPatterns.NH.Storage.Providers;
using OrmPatterns.NH.Storage.SqlText;

namespace OrmPatterns.NH.PostgreSql;

/// <summary>Guards against the failure of a prepared select whose columns a change of the schema has changed.</summary>
internal static class PreparedSelects
{
    // The key is the string instance of the SQL, so an entry is collected together with its statement.
    private static readonly ConditionalWeakTable<string, object> SelectsAll = [];
    private static long _lastCommentNumber;

    public static bool IsOutdated(PostgresException failure) =>
        failure is { SqlState: PostgresErrorCodes.FeatureNotSupported, Routine: "RevalidateCachedQuery" };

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
