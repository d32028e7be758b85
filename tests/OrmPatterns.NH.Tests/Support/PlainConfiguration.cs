using NHibernate.Cfg;
using NHibernate.Dialect;
using NHibernate.Driver;
using Setting = NHibernate.Cfg.Environment;

namespace OrmPatterns.NH.Tests.Support;

/// <summary>NHibernate as an application has it that uses nothing of the library.</summary>
public static class PlainConfiguration
{
    public static Configuration For(TestDatabase database)
    {
        var dialect = database.IsPostgreSql ? typeof(PostgreSQL83Dialect) : typeof(SQLiteDialect);
        return new Configuration()
            .SetProperty(Setting.Dialect, dialect.AssemblyQualifiedName)
            .SetProperty(Setting.ConnectionDriver, DriverOf(database).AssemblyQualifiedName)
            .SetProperty(Setting.ConnectionString, $"{database.ConnectionString};Pooling=false")
            .SetProperty(Setting.Hbm2ddlKeyWords, "none");
    }

    private static Type DriverOf(TestDatabase database)
    {
        if (database.IsPostgreSql)
        {
            return typeof(NpgsqlDriver);
        }

        return database.UsesSystemDataSqlite ? typeof(SQLite20Driver) : typeof(MicrosoftDriver);
    }

    public sealed class MicrosoftDriver()
        : ReflectionBasedDriver(
            "Microsoft.Data.Sqlite",
            "Microsoft.Data.Sqlite.SqliteConnection",
            "Microsoft.Data.Sqlite.SqliteCommand"
        )
    {
        public override bool UseNamedPrefixInSql => true;

        public override bool UseNamedPrefixInParameter => true;

        public override string NamedPrefix => "@";
    }
}
