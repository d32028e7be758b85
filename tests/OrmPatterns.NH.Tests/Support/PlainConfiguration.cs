using System.Runtime.InteropServices;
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
        var hasSystemDriver =
            database.Engine == Engine.Sqlite
            && RuntimeInformation.ProcessArchitecture is Architecture.X64 or Architecture.X86;
        var driver =
            database.IsPostgreSql ? typeof(NpgsqlDriver)
            : hasSystemDriver ? typeof(SQLite20Driver)
            : typeof(MicrosoftDriver);
        return new Configuration()
            .SetProperty(
                Setting.Dialect,
                (database.IsPostgreSql ? typeof(PostgreSQL83Dialect) : typeof(SQLiteDialect)).AssemblyQualifiedName
            )
            .SetProperty(Setting.ConnectionDriver, driver.AssemblyQualifiedName)
            .SetProperty(Setting.ConnectionString, $"{database.ConnectionString};Pooling=false")
            .SetProperty(Setting.Hbm2ddlKeyWords, "none");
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
