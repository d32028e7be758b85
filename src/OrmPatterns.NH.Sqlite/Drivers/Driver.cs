using System.Data.Common;

namespace OrmPatterns.NH.Sqlite;

/// <summary>A scalar SQL function in C#. It takes and gives what SQLite stores: long, double, string, bytes or null.</summary>
internal sealed record ScalarFunction(string Name, int Arity, Func<object?[], object?> Invoke);

/// <summary>An open connection, through SQLite's C interface.</summary>
internal abstract class NativeConnection
{
    public abstract bool IsInTransaction { get; }

    /// <summary>The number of rows that the last write changed.</summary>
    public abstract int Changes { get; }

    /// <summary>Prepares the first statement, and tells how many bytes follow it. Returns SQLite's code.</summary>
    public abstract int Prepare(ArraySegment<byte> sql, out NativeStatement? statement, out int rest);

    /// <summary>The driver's own exception for the error that has just come up.</summary>
    public abstract Exception Failure(int code);

    public abstract void Interrupt();
}

/// <summary>The little that differs between the two ADO.NET drivers.</summary>
internal abstract class Driver
{
    public static Driver Choose(SqliteDriver choice) =>
        choice switch
        {
            SqliteDriver.MicrosoftDataSqlite => new MicrosoftDriver(),
            _ when SystemDriver.CanLoad => new SystemDriver(),
            SqliteDriver.Automatic => new MicrosoftDriver(),
            _ => throw new StartupException(
                "System.Data.SQLite has no native library for this platform, or is not version 1.0.119. Use SqliteDriver.Automatic."
            ),
        };

    public abstract DbConnection Open(SqliteSettings settings, IEnumerable<ScalarFunction> functions);

    public abstract DbParameter CreateParameter();

    /// <summary>Replaces one database by a copy of another, page by page.</summary>
    public abstract void Copy(DbConnection source, DbConnection target);

    public abstract NativeConnection NativeOf(DbConnection connection);

    /// <summary>SQLite's primary result code and its own message, or null for an exception that is not the driver's.</summary>
    public abstract (int Code, string Message)? Describe(Exception failure);
}
