using OrmPatterns.NH.Sqlite;

namespace OrmPatterns.NH;

/// <summary>Chooses SQLite.</summary>
public static class SqliteBuilderExtensions
{
    /// <summary>Uses an SQLite file, or with <c>Data Source=:memory:</c> a database that lasts as long as the host.</summary>
    public static OrmPatternsBuilder UseSqlite(
        this OrmPatternsBuilder builder,
        string connectionString,
        SqliteDriver driver = SqliteDriver.Automatic
    )
    {
        ArgumentNullException.ThrowIfNull(builder);
        return builder.UseDatabase(_ => new SqliteDatabase(
            SqliteSettings.Parse(connectionString),
            Driver.Choose(driver)
        ));
    }
}
