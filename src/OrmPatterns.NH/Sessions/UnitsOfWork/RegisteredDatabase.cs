using NHibernate.Engine;
using OrmPatterns.NH.Mapping;
using OrmPatterns.NH.Sessions.Connections;

namespace OrmPatterns.NH.Sessions.UnitsOfWork;

/// <summary>A database that has started: what its units of work are made from.</summary>
internal sealed record SessionSource(
    ISessionFactoryImplementor Factory,
    ConnectionSource Connections,
    MappingModel Model
)
{
    public bool ChecksReadOnlyUnits { get; init; }

    public UnchangedChecks Unchanged { get; } = new(Model);
}

/// <summary>One registered database. It starts once, with the host or on first use, and tries again if that failed.</summary>
internal abstract class RegisteredDatabase(object? key)
{
    private readonly Lock _lock = new();
    private Task<SessionSource>? _start;

    public object? Key { get; } = key;

    public SessionSource Started => StartAsync(default).GetAwaiter().GetResult();

    public Task<SessionSource> StartAsync(CancellationToken cancellationToken)
    {
        if (_start is { IsCompletedSuccessfully: true } done)
        {
            return done;
        }

        lock (_lock)
        {
            // Others may wait for the same start, so one caller's token ends only that caller's wait.
            if (_start is null or { IsFaulted: true })
            {
                _start = Task.Run(StartCoreAsync, CancellationToken.None);
            }

            return _start.WaitAsync(cancellationToken);
        }
    }

    protected abstract Task<SessionSource> StartCoreAsync();
}
