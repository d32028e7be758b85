using Microsoft.Extensions.Hosting;
using OrmPatterns.NH.Sessions.UnitsOfWork;

namespace OrmPatterns.NH.Hosting;

/// <summary>Starts the databases ahead of all hosted services, so that a host with a wrong one never listens.</summary>
internal sealed class DatabaseStartup(UnitOfWorkRunner runner) : IHostedLifecycleService
{
    public Task StartingAsync(CancellationToken cancellationToken) => runner.StartDatabasesAsync(cancellationToken);

    public Task StartAsync(CancellationToken cancellationToken) => Task.CompletedTask;

    public Task StartedAsync(CancellationToken cancellationToken) => Task.CompletedTask;

    public Task StoppingAsync(CancellationToken cancellationToken) => Task.CompletedTask;

    public Task StopAsync(CancellationToken cancellationToken) => Task.CompletedTask;

    public Task StoppedAsync(CancellationToken cancellationToken) => Task.CompletedTask;
}
