using System.Data.Common;
using Microsoft.Extensions.DependencyInjection;
using Npgsql;
using OrmPatterns.NH.PostgreSql;

namespace OrmPatterns.NH;

/// <summary>Chooses PostgreSQL.</summary>
public static class PostgreSqlBuilderExtensions
{
    /// <summary>Uses a data source of the library's own, which prepares frequent statements unless the connection string sets Max Auto Prepare.</summary>
    public static OrmPatternsBuilder UsePostgreSql(this OrmPatternsBuilder builder, string connectionString)
    {
        ArgumentNullException.ThrowIfNull(builder);
        return builder.UseDatabase(_ => new PostgreSqlDatabase(CreateDataSource(connectionString), ownsDataSource: true));
    }

    /// <summary>Uses the host's data source as it is. The host disposes it.</summary>
    public static OrmPatternsBuilder UsePostgreSql(this OrmPatternsBuilder builder, NpgsqlDataSource dataSource)
    {
        ArgumentNullException.ThrowIfNull(dataSource);
        return builder.UsePostgreSql(_ => dataSource);
    }

    /// <summary>Uses a data source from the host's services; by default the registered <see cref="NpgsqlDataSource"/>.</summary>
    public static OrmPatternsBuilder UsePostgreSql(this OrmPatternsBuilder builder, Func<IServiceProvider, NpgsqlDataSource>? dataSource = null)
    {
        ArgumentNullException.ThrowIfNull(builder);
        return builder.UseDatabase(services =>
            new PostgreSqlDatabase(dataSource?.Invoke(services) ?? services.GetRequiredService<NpgsqlDataSource>(), ownsDataSource: false));
    }

    private static NpgsqlDataSource CreateDataSource(string? connectionString)
    {
        try
        {
            var settings = new NpgsqlConnectionStringBuilder(connectionString);
            if (!new DbConnectionStringBuilder { ConnectionString = settings.ConnectionString }.ContainsKey("Max Auto Prepare"))
            {
                settings.MaxAutoPrepare = 256;
                settings.AutoPrepareMinUsages = 2;
            }

            return NpgsqlDataSource.Create(settings);
        }
        catch (ArgumentException failure)
        {
            throw new StartupException(
                $"The PostgreSQL connection string is not valid: {failure.Message}{Environment.NewLine}"
                + "It looks like \"Host=localhost;Database=store;Username=app\".",
                failure);
        }
    }
}
