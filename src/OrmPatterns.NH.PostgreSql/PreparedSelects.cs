using System.Runtime.CompilerServices;
using Npgsql;
using OrmPatterns.NH.Storage.Providers;
using OrmPatterns.NH.Storage.SqlText;

namespace OrmPatterns.NH.PostgreSql;

/// <summary>A prepared select fails when a change of the schema changes its columns.</summary>
internal static class PreparedSelects
{
    private static readonly ConditionalWeakTable<string, object> SelectsAll = [];
    private static long _sent;

    public static bool IsOutdated(PostgresException failure) =>
        failure is { SqlState: PostgresErrorCodes.FeatureNotSupported, Routine: "RevalidateCachedQuery" };

    /// <summary>Any new column changes a <c>select *</c>. A text that never comes twice keeps Npgsql from preparing it.</summary>
    public static Request Safe(in Request request) =>
        request.Sql.Contains('*', StringComparison.Ordinal)
        && (bool)SelectsAll.GetValue(request.Sql, static sql => HasStar(sql))
            ? request with
            {
                Sql = FormattableString.Invariant($"/* {Interlocked.Increment(ref _sent)} */ {request.Sql}"),
            }
            : request;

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
