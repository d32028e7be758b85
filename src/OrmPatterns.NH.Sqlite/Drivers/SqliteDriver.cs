namespace OrmPatterns.NH;

/// <summary>The ADO.NET driver for SQLite. Both store values in the same formats.</summary>
public enum SqliteDriver
{
    /// <summary>System.Data.SQLite, or Microsoft.Data.Sqlite where its native library cannot load, as on ARM64.</summary>
    Automatic,

    /// <summary>System.Data.SQLite.</summary>
    SystemDataSqlite,

    /// <summary>Microsoft.Data.Sqlite. Choose it if other code in the process opens the same file with it.</summary>
    MicrosoftDataSqlite,
}
