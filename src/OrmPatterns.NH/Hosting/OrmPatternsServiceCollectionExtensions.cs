using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.DependencyInjection.Extensions;
using Microsoft.Extensions.Diagnostics.HealthChecks;
using Microsoft.Extensions.Logging.Abstractions;
using NHibernate;
using OrmPatterns.NH.Diagnostics.Logging;
using OrmPatterns.NH.Hosting;
using OrmPatterns.NH.Repositories;
using OrmPatterns.NH.Sessions.UnitsOfWork;
using ILoggerFactory = Microsoft.Extensions.Logging.ILoggerFactory;

namespace OrmPatterns.NH;

/// <summary>Registers databases with a host.</summary>
public static class OrmPatternsServiceCollectionExtensions
{
    /// <summary>
    /// Registers a database: <see cref="IUnitOfWorkRunner"/>, <see cref="IUnitOfWork"/>, <see cref="IRepository{TEntity, TId}"/>,
    /// <see cref="DatabaseSchema"/>, and NHibernate's <see cref="ISession"/> and <see cref="ISessionFactory"/>.
    /// </summary>
    public static IServiceCollection AddOrmPatterns(
        this IServiceCollection services,
        Action<OrmPatternsBuilder> configure
    ) => Add(services, key: null, configure).AddScoped(typeof(IRepository<,>), typeof(Repository<,>));

    /// <summary>Registers a further database, whose services are resolved with the key.</summary>
    public static IServiceCollection AddKeyedOrmPatterns(
        this IServiceCollection services,
        object key,
        Action<OrmPatternsBuilder> configure
    )
    {
        ArgumentNullException.ThrowIfNull(key);
        return Add(services, key, configure)
            .AddKeyedScoped(typeof(IRepository<,>), key, typeof(KeyedRepository<,>))
            .AddKeyedSingleton(key, (provider, _) => provider.GetRequiredService<IUnitOfWorkRunner>());
    }

    /// <summary>Adds a check that the database answers a query.</summary>
    /// <param name="checks">The host's health checks.</param>
    /// <param name="key">The key of a further database.</param>
    /// <param name="name">By default <c>database</c>, or <c>database:</c> and the key.</param>
    /// <param name="tags">The tags of the check.</param>
    public static IHealthChecksBuilder AddOrmPatterns(
        this IHealthChecksBuilder checks,
        object? key = null,
        string? name = null,
        IEnumerable<string>? tags = null
    )
    {
        ArgumentNullException.ThrowIfNull(checks);
        return checks.Add(
            new HealthCheckRegistration(
                name ?? (key is null ? "database" : $"database:{key}"),
                provider => new DatabaseHealthCheck(BootstrapperOf(provider, key)),
                failureStatus: null,
                tags
            )
        );
    }

    private static DatabaseSchema SchemaOf(DatabaseBootstrapper database) =>
        new(database.SchemaStatements, database.MigrationScriptAsync);

    private static DatabaseBootstrapper BootstrapperOf(IServiceProvider provider, object? key) =>
        provider.GetRequiredKeyedService<DatabaseBootstrapper>(key);

    // A null key registers and resolves a service without a key.
    private static IServiceCollection Add(
        IServiceCollection services,
        object? key,
        Action<OrmPatternsBuilder> configure
    )
    {
        ArgumentNullException.ThrowIfNull(services);
        ArgumentNullException.ThrowIfNull(configure);
        if (
            services.Any(service =>
                service.ServiceType == typeof(DatabaseBootstrapper) && Equals(service.ServiceKey, key)
            )
        )
        {
            throw new InvalidOperationException(
                "This database is registered already. Register each further one with AddKeyedOrmPatterns and its own key."
            );
        }

        NHibernateLogBridge.Install();
        WarmUp.Start();
        var settings = new OrmPatternsBuilder();
        configure(settings);
        if (settings.Database is null)
        {
            throw new StartupException(
                "No database is chosen. Call UseSqlite (package OrmPatterns.NH.Sqlite) or UsePostgreSql (OrmPatterns.NH.PostgreSql)."
            );
        }

        AddShared(services);
        foreach (var repository in settings.Repositories.DistinctBy(repository => repository.Interface))
        {
            services.AddKeyedScoped(repository.Interface, key, (provider, _) => repository.Create(provider, key));
        }

        return services
            .AddSingleton(settings)
            .AddKeyedSingleton(key, (provider, _) => new DatabaseBootstrapper(key, settings, provider))
            .AddSingleton<RegisteredDatabase>(provider => BootstrapperOf(provider, key))
            .AddKeyedSingleton(key, (provider, _) => SchemaOf(BootstrapperOf(provider, key)))
            .AddKeyedSingleton<ISessionFactory>(key, (provider, _) => BootstrapperOf(provider, key).Started.Factory)
            .AddKeyedScoped(key, (provider, _) =>
                new UnitOfWorkHandle(provider.GetRequiredService<ScopeSlot>(), BootstrapperOf(provider, key))
            )
            .AddKeyedScoped<IUnitOfWork>(key, (provider, _) => provider.GetRequiredKeyedService<UnitOfWorkHandle>(key))
            // ISession is transient: an error page that is re-executed shares the request's DI scope, but needs another session.
            .AddKeyedTransient(key, (provider, _) => provider.GetRequiredKeyedService<UnitOfWorkHandle>(key).Session);
    }

    private static void AddShared(IServiceCollection services)
    {
        services.TryAddSingleton(CreateLog);
        services.TryAddScoped<ScopeSlot>();
        services.TryAddSingleton<UnitOfWorkRunner>();
        services.TryAddSingleton<IUnitOfWorkRunner>(provider => provider.GetRequiredService<UnitOfWorkRunner>());
        services.AddHostedService<DatabaseStartup>();
    }

    private static HostLog CreateLog(IServiceProvider provider)
    {
        var databases = provider.GetServices<OrmPatternsBuilder>().ToList();
        var log = new HostLog(
            provider.GetService<ILoggerFactory>() ?? NullLoggerFactory.Instance,
            databases.Exists(settings => settings.LogsValues)
        );
        var options = databases.Find(settings => settings.LoggedFindings is not null)?.LoggedFindings;
        if (options is not null)
        {
            var time = provider.GetService<TimeProvider>() ?? TimeProvider.System;
            log.Warnings = new FindingWarnings(options, log.Library, time);
        }

        return log;
    }
}
