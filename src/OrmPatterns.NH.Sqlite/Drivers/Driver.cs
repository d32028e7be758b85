using System.Data.Common;

namespace OrmPatterns.NH.Sqlite;

/// <summary>A scalar SQL function in C#. It takes and gives what SQLite stores: long, double, string, bytes or null.</summary>
internal sealed record ScalarFunction(string Name, int Arity, Func<object?[], object?> Invoke);

/// <summary>The little that differs between the two ADO.NET drivers.</summary>
internal abstract class Driver
{
    public static Driver Choose(SqliteDriver choice) => choice switch
    {
        SqliteDriver.MicrosoftDataSqlite => new MicrosoftDriver(),
        _ when SystemDriver.CanLoad => new SystemDriver(),
        SqliteDriver.Automatic => new MicrosoftDriver(),
        _ => throw new StartupException("System.Data.SQLite has no native library for this platform. Use SqliteDriver.Automatic."),
    };

    public abstract DbConnection Open(SqliteSettings settings, IEnumerable<ScalarFunction> functions);

    public abstract DbParameter CreateParameter();

    /// <summary>The value in its storage class, whatever type its column declares.</summary>
    public abstract object GetStored(DbDataReader reader, int ordinal);

    public abstract bool IsInTransaction(DbConnection connection);

    /// <summary>Makes the running statement fail. It may be called from any thread.</summary>
    public abstract void Interrupt(DbConnection connection);

    /// <summary>SQLite's primary result code and its own message, or null for an exception that is not the driver's.</summary>
    public abstract (int Code, string Message)? Describe(Exception failure);
}
