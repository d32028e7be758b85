using Microsoft.Extensions.DependencyInjection;
using NHibernate;
using OrmPatterns.NH.Diagnostics.Logging;

namespace OrmPatterns.NH.Sessions.UnitsOfWork;

/// <summary>Starts or joins the scope of each run, and retries a run that fails for a transient reason.</summary>
internal sealed class UnitOfWorkRunner(
    IServiceScopeFactory scopes,
    IEnumerable<RegisteredDatabase> databases,
    HostLog log
) : IUnitOfWorkRunner
{
    private readonly AsyncLocal<UnitScope?> _ambient = new();
    private readonly RegisteredDatabase[] _databases = [.. databases];

    public HostLog Log { get; } = log;

    public UnitScope Ambient => _ambient.Value ?? throw UnitOfWorkException.None();

    public async Task StartDatabasesAsync(CancellationToken cancellationToken)
    {
        foreach (var database in _databases)
        {
            await database.StartAsync(cancellationToken).ConfigureAwait(false);
        }
    }

    /// <summary>Starts a scope, as the ambient one of the calling async method. The caller must end it.</summary>
    public UnitScope Begin(IServiceProvider services, Func<UnitOfWorkOptions?> options)
    {
        Log.Enter();
        var scope = new UnitScope(services, options, _ambient.Value, Log);
        services.GetRequiredService<ScopeSlot>().Scope = scope;
        _ambient.Value = scope;
        return scope;
    }

    public async Task<T> RunAsync<T>(
        Func<IServiceProvider, CancellationToken, Task<T>> work,
        UnitOfWorkOptions options,
        CancellationToken cancellationToken = default
    )
    {
        ArgumentNullException.ThrowIfNull(work);
        ArgumentNullException.ThrowIfNull(options);
        cancellationToken.ThrowIfCancellationRequested();
        if (!options.Independent && _ambient.Value is { CanBeJoined: true } outer)
        {
            return await outer.JoinAsync(work, options, cancellationToken).ConfigureAwait(false);
        }

        await StartDatabasesAsync(cancellationToken).ConfigureAwait(false);
        for (var attempt = 1; ; attempt++)
        {
            try
            {
                return await RunOnceAsync(work, options, cancellationToken).ConfigureAwait(false);
            }
            catch (HibernateException failure)
                when (attempt < options.MaxAttempts && AsTransient(failure) is { } transient)
            {
                Log.Library.Retrying(attempt, transient.Failure);
            }

            // A random pause keeps the losers of one conflict from meeting again.
            await Task.Delay(Random.Shared.Next(5, 10 << Math.Min(attempt, 7)), cancellationToken)
                .ConfigureAwait(false);
        }
    }

    private static TransientDatabaseException? AsTransient(Exception failure) =>
        (failure is UnitOfWorkException ? failure.InnerException : failure) as TransientDatabaseException;

    private async Task<T> RunOnceAsync<T>(
        Func<IServiceProvider, CancellationToken, Task<T>> work,
        UnitOfWorkOptions options,
        CancellationToken cancellationToken
    )
    {
        var caller = options.UseCallerServices ? _ambient.Value : null;
        AsyncServiceScope? serviceScope = null;
        UnitScope scope;
        if (caller is null)
        {
            var created = scopes.CreateAsyncScope();
            serviceScope = created;
            scope = Begin(created.ServiceProvider, () => options);
        }
        else
        {
            scope = BeginOnServicesOf(caller, options);
        }

        try
        {
            var result = await work(scope.Services, cancellationToken).ConfigureAwait(false);
            await scope.FinishAsync(commit: true, cancellationToken).ConfigureAwait(false);
            return result;
        }
        catch (HibernateException failure) when (NHibernateErrors.Translate(failure) is { } translated)
        {
            throw translated;
        }
        finally
        {
            await scope.EndAsync().ConfigureAwait(false);
            if (serviceScope is { } disposable)
            {
                await disposable.DisposeAsync().ConfigureAwait(false);
            }
        }
    }

    private UnitScope BeginOnServicesOf(UnitScope caller, UnitOfWorkOptions options)
    {
        var scope = new UnitScope(caller.Services, () => options, caller, Log);
        caller.Services.GetRequiredService<ScopeSlot>().Lend(scope);
        _ambient.Value = scope;
        return scope;
    }
}
