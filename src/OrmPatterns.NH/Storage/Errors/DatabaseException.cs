using NHibernate;

namespace OrmPatterns.NH;

/// <summary>A statement or a connection failed. The driver's own exception, if any, is the inner exception.</summary>
public class DatabaseException : ADOException
{
    internal DatabaseException(string message, Exception? inner)
        : base(message, inner) { }

    /// <summary>The database's code, where its driver's exception has no SQLSTATE.</summary>
    internal string? StatusCode { get; set; }

    internal static DatabaseException Closed() =>
        new("The driver's connection was closed. The unit of work owns it: remove that call.", inner: null);

    internal static DatabaseException EndedOnDriver() =>
        new(
            "A statement on the driver's connection has ended the transaction of the unit of work. Leave commits and rollbacks to the unit.",
            inner: null
        );

    internal static DatabaseException Missing(string what, Exception inner) =>
        new(
            $"The database lacks what a statement names ({what}). Correct the name, migrate the database, or add it with SchemaMode.Create.",
            inner
        );

    internal static DatabaseException RowsSkipped(string table) =>
        new(
            $"The database did not store every row that was inserted into {table}. Look for a trigger, rule or conflict clause that skips some.",
            inner: null
        );

    internal static DatabaseException TimedOut(Exception? inner) =>
        new("The statement ran longer than its timeout. Make it faster, or raise the timeout.", inner);
}

/// <summary>The database could not be reached, or the connection to it was lost. Nothing was committed.</summary>
public sealed class DatabaseUnavailableException : DatabaseException
{
    internal DatabaseUnavailableException(string cause, Exception? inner)
        : base(
            $"The database is not available: {cause}. Check the connection string, and that the database is running.",
            inner
        ) { }
}

/// <summary>The commit was sent and no answer came, so the work may or may not be stored. It is never retried.</summary>
public sealed class CommitOutcomeUnknownException : DatabaseException
{
    internal CommitOutcomeUnknownException(string cause, Exception inner)
        : base($"{cause} Look at what is stored before you repeat the work.", inner) { }
}

/// <summary>Why a unit of work lost to a concurrent one.</summary>
public enum TransientFailure
{
    /// <summary>Two transactions waited for each other, and the database ended this one.</summary>
    Deadlock,

    /// <summary>The transaction could not keep its isolation level.</summary>
    Serialization,

    /// <summary>A lock or a connection did not become free in time.</summary>
    Busy,
}

/// <summary>The unit of work lost to a concurrent one and was rolled back. Running it again may succeed.</summary>
public sealed class TransientDatabaseException : DatabaseException
{
    internal TransientDatabaseException(TransientFailure failure, string cause, Exception? inner)
        : base($"{cause} Run the unit of work again; UnitOfWorkOptions.MaxAttempts does so for you.", inner)
    {
        Failure = failure;
    }

    /// <summary>What happened.</summary>
    public TransientFailure Failure { get; }
}
