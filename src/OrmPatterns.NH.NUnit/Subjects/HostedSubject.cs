using Microsoft.Extensions.DependencyInjection;
using NHibernate;
using NHibernate.Engine;
using OrmPatterns.NH.Features.Filters;
using OrmPatterns.NH.Hosting;
using OrmPatterns.NH.Mapping;
using OrmPatterns.NH.Storage.Providers;

namespace OrmPatterns.NH.Verification;

/// <summary>A database that is registered with <c>AddOrmPatterns</c>, in a host of its own.</summary>
internal sealed class HostedSubject(Action<IServiceCollection> register, object? key) : Subject
{
    private ServiceProvider? _services;
    private DatabaseBootstrapper? _host;

    public override async Task RollBackAsync(Action<ISession> work, CancellationToken cancellationToken)
    {
        await FactoryAsync().ConfigureAwait(false);
        await _services!
            .GetRequiredService<IUnitOfWorkRunner>()
            .RunAsync(
                (services, _) =>
                {
                    var unit = services.GetRequiredKeyedService<IUnitOfWork>(key);
                    unit.SetRollbackOnly();
                    unit.Session.CacheMode = CacheMode.Ignore;
                    _host!.Model.Filters.ForEach(filter => filter.Suspend(unit.Session));
                    SoftDeleteFilter.StartPurge(unit.Session);
                    work(unit.Session);
                    return Task.CompletedTask;
                },
                new UnitOfWorkOptions { Independent = true },
                cancellationToken
            )
            .ConfigureAwait(false);
    }

    public override ValueTask DisposeAsync() => _services?.DisposeAsync() ?? default;

    protected override BoundMappings Bind()
    {
        var services = new ServiceCollection();
        register(services);
        _services = services.BuildServiceProvider();
        _host = _services.GetKeyedService<DatabaseBootstrapper>(key)
            ?? throw new StartupException(
                key is null
                    ? "The services have no database. Call AddOrmPatterns on them."
                    : $"The services have no database with the key '{key}'."
            );
        _host.Settings.IsBeingVerified = true;
        _host.Settings.UseSchema(CreatesSchema ? SchemaMode.Create : _host.Settings.SchemaMode);
        return _host.Model;
    }

    protected override async Task<ISessionFactoryImplementor> StartCoreAsync()
    {
        // Reading the mappings builds the host.
        _ = Mappings;
        var started = await _host!.StartAsync(default).ConfigureAwait(false);
        KnownCatalog = started.Connections.Database.Catalog;
        return started.Factory;
    }

    protected override Task<T> WithConnectionAsync<T>(
        Func<ProviderConnection, Task<T>> read,
        CancellationToken cancellationToken
    ) => _host!.Started.Connections.Database.ReadAsync(read, cancellationToken);
}
