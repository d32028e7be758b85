using Microsoft.Extensions.DependencyInjection;
using Npgsql;
using OrmPatterns.NH.Diagnostics.Logging;
using OrmPatterns.NH.PostgreSql;

namespace OrmPatterns.NH;

/// <summary>Chooses PostgreSQL.</summary>
public static class PostgreSqlBuilderExtensions
{
    /// <summary>
    /// Uses a data source of the library's own, which prepares frequent statements unless the connection string sets Max Auto Prepare
    /// or leads to a pooler. With several hosts, read-only units prefer a standby, unless it sets Target Session Attributes.
    /// </summary>
    public static OrmPatternsBuilder UsePostgreSql(this OrmPatternsBuilder builder, string connectionString)
    {
        ArgumentNullException.ThrowIfNull(builder);
        return builder.UseDatabase(services => new PostgreSqlDatabase(
            new PostgreSqlServers(connectionString),
            services.GetRequiredService<HostLog>()
        ));
    }

    /// <summary>Uses the host's data source as it is. The host disposes it.</summary>
    public static OrmPatternsBuilder UsePostgreSql(this OrmPatternsBuilder builder, NpgsqlDataSource dataSource)
    {
        ArgumentNullException.ThrowIfNull(dataSource);
        return builder.UsePostgreSql(_ => dataSource);
    }

    /// <summary>Uses a data source from the host's services; by default the registered <see cref="NpgsqlDataSource"/>.</summary>
    public static OrmPatternsBuilder UsePostgreSql(
        this OrmPatternsBuilder builder,
        Func<IServiceProvider, NpgsqlDataSource>? dataSource = null
    )
    {
        ArgumentNullException.ThrowIfNull(builder);
        return builder.UseDatabase(services => new PostgreSqlDatabase(
            new PostgreSqlServers(dataSource?.Invoke(services) ?? services.GetRequiredService<NpgsqlDataSource>()),
            services.GetRequiredService<HostLog>()
        ));
    }
}
