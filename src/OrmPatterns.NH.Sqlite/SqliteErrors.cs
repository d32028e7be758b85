namespace OrmPatterns.NH.Sqlite;

/// <summary>Translates SQLite's result codes into the library's exceptions. SQLite's messages name tables and columns, and never values.</summary>
internal static class SqliteErrors
{
    private const int Busy = 5;
    private const int Locked = 6;
    private const int ReadOnly = 8;
    private const int Full = 13;
    private const int CannotOpen = 14;
    private const int Constraint = 19;
    private const int NotADatabase = 26;

    public static Exception Translate(int code, string message, Exception failure, SqliteSettings settings)
    {
        var subject = message.Split("constraint failed: ", 2) is [_, var named] ? named : null;
        // All constraints share one primary code, and a missing table or column has the generic one. The drivers are
        // asked for no extended codes, so SQLite's message, which is never localized, tells these cases apart.
        return code switch
        {
            _ when ValueRefusedException.From(message, failure) is { } refused => refused,
            Constraint when Begins("UNIQUE") => new UniqueViolationException(subject, failure)
            {
                Constraint = ConstraintOf(subject),
            },
            Constraint when Begins("FOREIGN KEY") => new ForeignKeyViolationException(subject, failure),
            Constraint when Begins("NOT NULL") => new NotNullViolationException(subject, failure)
            {
                Constraint = ConstraintOf(subject),
            },
            Constraint when Begins("CHECK") => new CheckViolationException(subject, failure),
            Busy or Locked => new TransientDatabaseException(
                TransientFailure.Busy,
                "Another connection held a lock on the database for too long.",
                failure
            ),
            ReadOnly when !settings.IsReadOnly && IsWritable(settings) => UnitOfWorkException.ReadOnly(
                "A statement would write",
                failure
            ),
            ReadOnly => new DatabaseException(
                $"{settings.Source} is open for reading only. Check the connection string and the file's permissions.",
                failure
            ),
            Full => new DatabaseException("The SQLite database or its disk is full. Free some space.", failure),
            CannotOpen or NotADatabase => new DatabaseUnavailableException($"{message} ({settings.Source})", failure),
            _ when Begins("no such table") || Begins("no such column") => DatabaseException.Missing(message, failure),
            _ => new DatabaseException($"SQLite refused the statement: {message}", failure),
        };

        bool Begins(string kind) => message.StartsWith(kind, StringComparison.Ordinal);
    }

    /// <summary>Reads a list such as <c>t.a, t.b</c>. An index on an expression is named in another way, which tells no columns.</summary>
    private static ViolatedConstraint? ConstraintOf(string? subject)
    {
        var dot = subject?.IndexOf('.', StringComparison.Ordinal) ?? -1;
        if (dot < 0)
        {
            return null;
        }

        var table = subject![..dot];
        return new ViolatedConstraint(table, subject[(dot + 1)..].Split($", {table}."));
    }

    // The file is not opened to find out: closing any handle of it would drop the process's locks on POSIX systems.
    private static bool IsWritable(SqliteSettings settings) =>
        settings.Path is null || !new FileInfo(settings.Path).IsReadOnly;
}
