using NHibernate.Cfg;
using OrmPatterns.NH.Sessions.Connections;
using OrmPatterns.NH.Storage.Providers;
using Setting = NHibernate.Cfg.Environment;

namespace OrmPatterns.NH.Hosting;

/// <summary>
/// Checks the application's NHibernate settings. One that the library's connections cannot follow is refused, never
/// ignored.
/// </summary>
internal static class ApplicationSettings
{
    /// <summary>
    /// Refuses each such setting by name, and replaces NHibernate's stock connection provider and transaction factory
    /// with the library's.
    /// </summary>
    public static void Check(Configuration configuration, Database database)
    {
        ReplaceStock(
            configuration,
            Setting.ConnectionProvider,
            typeof(ManagedConnectionProvider),
            "DriverConnectionProvider"
        );
        ReplaceStock(
            configuration,
            Setting.TransactionStrategy,
            typeof(SessionTransactionFactory),
            "AdoNetTransactionFactory",
            "AdoNetWithSystemTransactionFactory"
        );

        if (configuration.GetProperty(Setting.ConnectionDriver) is { } driver && !IsStock(driver, database.StockDriver))
        {
            throw Refusal(Setting.ConnectionDriver, "the library brings its own driver. Convert values in a user type");
        }

        if (configuration.GetProperty(Setting.ConnectionStringName) is not null)
        {
            throw Refusal(Setting.ConnectionStringName, "the connection string is given to UseSqlite or UsePostgreSql");
        }

        if (Is(configuration, Setting.ReleaseConnections, "on_close"))
        {
            throw Refusal(Setting.ReleaseConnections, "a session holds a connection only until its transaction ends");
        }

        if (Is(configuration, Setting.MultiTenancy, "Database"))
        {
            throw Refusal(Setting.MultiTenancy, "each database is registered by itself, with AddKeyedOrmPatterns");
        }

        if (
            !database.DescribesSchema
            && (Is(configuration, Setting.Hbm2ddlAuto, "update") || Is(configuration, Setting.Hbm2ddlAuto, "validate"))
        )
        {
            throw Refusal(
                Setting.Hbm2ddlAuto,
                "this driver cannot describe a schema to NHibernate. UseSchema needs no such help"
            );
        }

        if (Is(configuration, Setting.SqliteBinaryGuid, "true"))
        {
            throw Refusal(Setting.SqliteBinaryGuid, "Guids are written in the format that their column already has");
        }
    }

    public static bool Is(Configuration configuration, string setting, string value) =>
        string.Equals(configuration.GetProperty(setting)?.Trim(), value, StringComparison.OrdinalIgnoreCase);

    private static void ReplaceStock(
        Configuration configuration,
        string setting,
        Type replacement,
        params string[] stock
    )
    {
        var configured = configuration.GetProperty(setting);
        if (
            configured is not null
            && configured != replacement.AssemblyQualifiedName
            && !stock.Any(name => IsStock(configured, name))
        )
        {
            throw Refusal(setting, "units of work need the library's own");
        }

        configuration.SetProperty(setting, replacement.AssemblyQualifiedName);
    }

    private static bool IsStock(string typeName, string stockName)
    {
        var fullName = typeName.Split(',')[0].Trim();
        return fullName.StartsWith("NHibernate.", StringComparison.Ordinal) && Names.Short(fullName) == stockName;
    }

    private static StartupException Refusal(string setting, string reason) =>
        new($"The NHibernate setting '{setting}' cannot be honoured: {reason}. Remove it from ConfigureNHibernate.");
}
