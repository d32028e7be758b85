using Microsoft.Extensions.Logging;

namespace OrmPatterns.NH.Diagnostics.Logging;

internal static partial class LogMessages
{
    [LoggerMessage(
        1,
        LogLevel.Debug,
        "[{Milliseconds:0.0} ms, {Rows} rows, batch {BatchSize}, unit {Unit}{Notes}] {Sql}{Values}"
    )]
    public static partial void Statement(
        this ILogger logger,
        double milliseconds,
        long rows,
        int batchSize,
        long unit,
        string notes,
        string sql,
        string values
    );

    [LoggerMessage(
        2,
        LogLevel.Warning,
        "SQL finding {Kind}, {Count} statements. Association: {Association}. Caused at: {CallSite}. {Remedy} Shape: {Shape}"
    )]
    public static partial void Finding(
        this ILogger logger,
        string kind,
        long count,
        string association,
        string callSite,
        string remedy,
        string shape
    );

    [LoggerMessage(3, LogLevel.Information, "Added to the schema: {Sql}")]
    public static partial void SchemaChanged(this ILogger logger, string sql);

    [LoggerMessage(4, LogLevel.Warning, "Attempt {Attempt} of a unit of work failed ({Failure}), so it runs again.")]
    public static partial void Retrying(this ILogger logger, int attempt, TransientFailure failure);

    [LoggerMessage(5, LogLevel.Error, "An after-commit callback failed. The unit of work is committed.")]
    public static partial void CallbackFailed(this ILogger logger, Exception exception);

    [LoggerMessage(
        6,
        LogLevel.Warning,
        "A rollback failed, so its connection is closed, which discards the transaction."
    )]
    public static partial void RollbackFailed(this ILogger logger, Exception exception);

    [LoggerMessage(EventId = 8, Message = "The request is answered with status {Status}: {Reason}")]
    public static partial void RequestRefused(this ILogger logger, LogLevel level, int status, string reason);

    [LoggerMessage(9, LogLevel.Warning, "The database differs from the mapping: {Difference}")]
    public static partial void SchemaDiffers(this ILogger logger, string difference);

    [LoggerMessage(
        10,
        LogLevel.Warning,
        "The connection leads to a pooler, and Max Auto Prepare is set. Remove it unless the pooler tracks prepared statements, "
            + "as PgBouncer does from 1.21 with max_prepared_statements; otherwise a query can fail or run as another."
    )]
    public static partial void PreparesBehindPooler(this ILogger logger);

    [LoggerMessage(
        11,
        LogLevel.Warning,
        "{Assembly} declares repositories, and none is registered. Call AddRepositoriesFromAssemblyOf."
    )]
    public static partial void RepositoriesNotRegistered(this ILogger logger, string? assembly);

    [LoggerMessage(12, LogLevel.Warning, "{Warning}")]
    public static partial void MappingMayLoseData(this ILogger logger, string warning);
}
