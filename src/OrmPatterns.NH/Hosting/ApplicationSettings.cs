using NHibernate.Cfg;
using OrmPatterns.NH.Sessions.Connections;
using OrmPatterns.NH.Storage.Providers;
using Setting = NHibernate.Cfg.Environment;

namespace OrmPatterns.NH.Hosting;

/// <summary>The NHibernate settings that the library's connections cannot follow. None of them is ignored.</summary>
internal static class ApplicationSettings
{
    /// <summary>Refuses each by name, and puts the library's provider and transactions in the place of NHibernate's stock ones.</summary>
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

    private static void ReplaceStock(Configuration configuration, string setting, Type own, params string[] stock)
    {
        var given = configuration.GetProperty(setting);
        if (given is not null && given != own.AssemblyQualifiedName && !stock.Any(name => IsStock(given, name)))
        {
            throw Refusal(setting, "units of work need the library's own");
        }

        configuration.SetProperty(setting, own.AssemblyQualifiedName);
    }

    private static bool IsStock(string typeName, string stockName)
    {
        var fullName = typeName.Split(',')[0].Trim();
        return fullName.StartsWith("NHibernate.", StringComparison.Ordinal) && Names.Short(fullName) == stockName;
    }

    private static StartupException Refusal(string setting, string reason) =>
        new($"The NHibernate setting '{setting}' cannot be honoured: {reason}. Remove it from ConfigureNHibernate.");
}
