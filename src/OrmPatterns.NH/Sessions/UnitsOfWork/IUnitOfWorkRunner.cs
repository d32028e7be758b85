namespace OrmPatterns.NH;

/// <summary>
/// Runs work in a DI scope with a unit of work, which commits when the work returns and rolls back when it throws.
/// A run inside another unit joins that one, and is given its services.
/// </summary>
public interface IUnitOfWorkRunner
{
    /// <summary>Runs the work as the options say, and returns its result after the commit.</summary>
    Task<T> RunAsync<T>(
        Func<IServiceProvider, CancellationToken, Task<T>> work,
        UnitOfWorkOptions options,
        CancellationToken cancellationToken = default
    );

    /// <summary>Runs the work as the options say.</summary>
    Task RunAsync(
        Func<IServiceProvider, CancellationToken, Task> work,
        UnitOfWorkOptions options,
        CancellationToken cancellationToken = default
    )
    {
        ArgumentNullException.ThrowIfNull(work);
        return RunAsync(
            async (services, token) =>
            {
                await work(services, token).ConfigureAwait(false);
                return true;
            },
            options,
            cancellationToken
        );
    }

    /// <summary>Runs work that may write, and returns its result after the commit.</summary>
    Task<T> RunAsync<T>(
        Func<IServiceProvider, CancellationToken, Task<T>> work,
        CancellationToken cancellationToken = default
    ) => RunAsync(work, UnitOfWorkOptions.ForWriting, cancellationToken);

    /// <summary>Runs work that may write.</summary>
    Task RunAsync(
        Func<IServiceProvider, CancellationToken, Task> work,
        CancellationToken cancellationToken = default
    ) => RunAsync(work, UnitOfWorkOptions.ForWriting, cancellationToken);

    /// <summary>Runs work that only reads, and returns its result. A write or a changed entity is an error.</summary>
    Task<T> RunReadOnlyAsync<T>(
        Func<IServiceProvider, CancellationToken, Task<T>> work,
        CancellationToken cancellationToken = default
    ) => RunAsync(work, UnitOfWorkOptions.ForReading, cancellationToken);

    /// <summary>Runs work that only reads. A write or a changed entity is an error.</summary>
    Task RunReadOnlyAsync(
        Func<IServiceProvider, CancellationToken, Task> work,
        CancellationToken cancellationToken = default
    ) => RunAsync(work, UnitOfWorkOptions.ForReading, cancellationToken);
}
