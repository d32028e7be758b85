using Npgsql;
using Codes = Npgsql.PostgresErrorCodes;

namespace OrmPatterns.NH.PostgreSql;

/// <summary>Translates PostgreSQL's error codes into the library's exceptions.</summary>
internal static class PostgreSqlErrors
{
    /// <summary>Translates a failure to open a connection. With several hosts, the last host's failure counts.</summary>
    public static Exception OfConnecting(Exception failure) =>
        failure switch
        {
            { InnerException: AggregateException { InnerExceptions: [.., var last] } } => OfConnecting(last),
            _ when IsPoolExhausted(failure) => new TransientDatabaseException(
                TransientFailure.Busy,
                "No connection came free in time. Keep units of work short, or raise Maximum Pool Size.",
                failure
            ),
            PostgresException server => new DatabaseUnavailableException(server.MessageText, failure),
            { InnerException: { } cause } => new DatabaseUnavailableException(
                $"{failure.Message} ({cause.Message})",
                failure
            ),
            _ => new DatabaseUnavailableException(failure.Message.TrimEnd('.'), failure),
        };

    public static Exception Translate(NpgsqlException failure) =>
        failure switch
        {
            PostgresException { InvariantSeverity: "ERROR" } server => OfStatement(server),
            PostgresException server => new DatabaseUnavailableException(server.MessageText, failure),
            NpgsqlOperationInProgressException => UnitOfWorkException.Concurrent(),
            { InnerException: TimeoutException } => DatabaseException.TimedOut(failure),
            _ => new DatabaseUnavailableException("the connection was lost", failure),
        };

    // Npgsql throws the same types, without a code, for an exhausted pool and for a server that does not answer.
    // Only the message tells them apart.
    private static bool IsPoolExhausted(Exception failure) =>
        failure is NpgsqlException { InnerException: TimeoutException }
        && failure.Message.Contains("pool", StringComparison.Ordinal);

    private static Exception OfStatement(PostgresException error) =>
        error.SqlState switch
        {
            Codes.UniqueViolation => new UniqueViolationException(error.ConstraintName, error)
            {
                Constraint = new ViolatedConstraint(error.TableName ?? "", [], error.ConstraintName),
            },
            Codes.ForeignKeyViolation or Codes.RestrictViolation => new ForeignKeyViolationException(
                error.ConstraintName,
                error
            ),
            Codes.NotNullViolation => new NotNullViolationException($"{error.TableName}.{error.ColumnName}", error)
            {
                Constraint = new ViolatedConstraint(error.TableName ?? "", [error.ColumnName ?? ""]),
            },
            Codes.CheckViolation or Codes.ExclusionViolation => new CheckViolationException(
                error.ConstraintName,
                error
            ),
            Codes.DeadlockDetected => new TransientDatabaseException(
                TransientFailure.Deadlock,
                "The transaction was ended to break a deadlock.",
                error
            ),
            Codes.SerializationFailure => new TransientDatabaseException(
                TransientFailure.Serialization,
                "A concurrent transaction changed what this one had read.",
                error
            ),
            Codes.LockNotAvailable => new TransientDatabaseException(
                TransientFailure.Busy,
                "Another transaction holds a lock that this one needs.",
                error
            ),
            Codes.UndefinedTable or Codes.UndefinedColumn => DatabaseException.Missing(error.MessageText, error),
            Codes.ReadOnlySqlTransaction => UnitOfWorkException.ReadOnly("A statement would write", error),
            Codes.InvalidTextRepresentation when ValueRefusedException.From(error.MessageText, error) is { } refused =>
                refused,

            // Class 22 is that of data exceptions. Their messages quote the value, so they are not repeated.
            ['2', '2', ..] => new DatabaseException(
                $"PostgreSQL refused a value (SQLSTATE {error.SqlState}). It does not fit its column or operation; the inner exception says how.",
                error
            ),
            _ => new DatabaseException(
                $"PostgreSQL refused the statement (SQLSTATE {error.SqlState}): {error.MessageText}",
                error
            ),
        };
}
