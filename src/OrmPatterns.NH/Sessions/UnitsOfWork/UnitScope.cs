using OrmPatterns.NH.Diagnostics.Logging;
using OrmPatterns.NH.Sessions.Connections;

namespace OrmPatterns.NH.Sessions.UnitsOfWork;

/// <summary>
/// One request or run, with a unit of work for each database that it uses. The options are asked for at first use,
/// since a request learns its endpoint only during routing; null options mean that it has no unit.
/// </summary>
internal sealed class UnitScope(
    IServiceProvider services,
    Func<UnitOfWorkOptions?> options,
    UnitScope? outer,
    HostLog log
)
{
    private readonly List<UnitOfWork> _units = [];
    private readonly UnitScope? _outer = outer;
    private readonly SqlLog? _watched = log.Warnings?.Watch();
    private List<Func<Task>>? _callbacks;
    private Exception? _failure;
    private bool _isRollbackOnly;
    private volatile bool _isCompleted;
    private volatile bool _isEnded;
    private int _joinedRuns;

    // How many of the joined runs that may write the current async flow is inside.
    private AsyncLocal<int>? _enclosingWriters;
    private int _joinedReadOnlyRuns;

    // A request that has ended cannot be asked any more, and work that it left running still looks here.
    public UnitOfWorkOptions? Options => field ??= _isEnded ? null : options();

    public IServiceProvider Services => services;

    public bool IsCommitted { get; private set; }

    public bool CanBeJoined => !_isCompleted && !_isEnded && Options is not null;

    public bool IsReadOnly => Active.ReadOnly || _isCompleted || _joinedReadOnlyRuns > 0;

    // What runs inside a writer, or after its commit, expects to see what that wrote. A standby cannot be serializable.
    private bool MayLag =>
        Options
            is null
                or { ReadOnly: true, UsePrimary: false, IsolationLevel: not System.Data.IsolationLevel.Serializable }
        && _outer?.MayLag != false;

    private UnitOfWorkOptions Active
    {
        get
        {
            if (_isEnded)
            {
                throw UnitOfWorkException.Ended();
            }

            return Options ?? throw UnitOfWorkException.None();
        }
    }

    public UnitOfWork UnitFor(RegisteredDatabase database)
    {
        lock (_units)
        {
            var active = Active;
            var unit = Find(database);
            if (unit is null)
            {
                unit = new UnitOfWork(
                    database,
                    _isCompleted ? UnitOfWorkOptions.ForReading : active,
                    MayLag,
                    _outer?.FindHereOrOutside(database)
                );
                unit.Connection.Lease.ReleasesWhenIdle = _isCompleted;
                _units.Add(unit);
            }

            unit.UpdateFilters(services);
            return unit;
        }
    }

    public void ThrowIfReadOnly(string attempt)
    {
        if (IsReadOnly)
        {
            throw _isCompleted && !Active.ReadOnly
                ? UnitOfWorkException.Committed(attempt)
                : UnitOfWorkException.ReadOnly(attempt);
        }
    }

    public void AfterCommit(Func<Task> callback)
    {
        ThrowIfCompleted("A callback was registered");
        (_callbacks ??= []).Add(callback);
    }

    public void SetRollbackOnly()
    {
        ThrowIfCompleted("A rollback was asked for");
        _isRollbackOnly = true;
        _failure ??= _joinedRuns > 0 ? new OperationCanceledException("A joined run called SetRollbackOnly.") : null;
    }

    public async Task<T> JoinAsync<T>(
        Func<IServiceProvider, CancellationToken, Task<T>> work,
        UnitOfWorkOptions asked,
        CancellationToken cancellationToken
    )
    {
        if (
            asked.IsolationLevel != System.Data.IsolationLevel.Unspecified
            && asked.IsolationLevel != Active.IsolationLevel
        )
        {
            throw UnitOfWorkException.IsolationDiffers();
        }

        if (asked.UsePrimary && MayLag)
        {
            throw UnitOfWorkException.NeedsPrimary();
        }

        LazyInitializer.EnsureInitialized(ref _enclosingWriters).Value += asked.ReadOnly ? 0 : 1;
        Interlocked.Increment(ref _joinedRuns);
        Interlocked.Add(ref _joinedReadOnlyRuns, asked.ReadOnly ? 1 : 0);
        try
        {
            return await work(services, cancellationToken).ConfigureAwait(false);
        }
        catch (Exception failure) when (!asked.ReadOnly)
        {
            // Its half-done changes are in the shared session, even if the outer run swallows the exception.
            _failure ??= failure;
            throw;
        }
        finally
        {
            Interlocked.Add(ref _joinedReadOnlyRuns, asked.ReadOnly ? -1 : 0);
            Interlocked.Decrement(ref _joinedRuns);
        }
    }

    /// <summary>Commits or rolls back while the work is still running, between two of its operations. The scope can read on.</summary>
    public async Task CompleteEarlyAsync(bool commit, CancellationToken cancellationToken)
    {
        // A run that nobody awaits would be stored as far as it has come.
        var hasStrayWriter = _joinedRuns - _joinedReadOnlyRuns > (_enclosingWriters?.Value ?? 0);
        if (commit && hasStrayWriter && !_isCompleted && !Active.ReadOnly)
        {
            throw UnitOfWorkException.Concurrent();
        }

        await CompleteAsync(commit, isEarly: true, cancellationToken).ConfigureAwait(false);
        Array.ForEach(_units.ToArray(), unit => unit.ReleaseIfIdle());
    }

    private async Task CompleteAsync(bool commit, bool isEarly, CancellationToken cancellationToken)
    {
        if (_isCompleted)
        {
            return;
        }

        if (commit && _failure is not null && !Active.ReadOnly)
        {
            throw UnitOfWorkException.Failed(_failure);
        }

        commit &= !_isRollbackOnly;
        Func<Task> complete = async () =>
        {
            if (commit)
            {
                await PrepareAsync(cancellationToken).ConfigureAwait(false);
                cancellationToken.ThrowIfCancellationRequested();
            }

            _isCompleted = true;
            await CompleteUnitsAsync(commit).ConfigureAwait(false);
        };
        await (
            isEarly
                ? UsageGate.VisitAsync([.. _units.Select(unit => unit.Connection.Lease.Gate)], complete)
                : complete()
        ).ConfigureAwait(false);
        IsCommitted = commit;
        foreach (var callback in commit ? _callbacks ?? [] : [])
        {
            await CallAsync(callback).ConfigureAwait(false);
        }
    }

    /// <summary>To be called when the work has returned. Reports what it left running, or changed after an early commit.</summary>
    public Task FinishAsync(bool commit, CancellationToken cancellationToken)
    {
        if (_isCompleted)
        {
            return IsCommitted ? PrepareAsync(CancellationToken.None) : Task.CompletedTask;
        }

        if (commit && _joinedRuns > 0)
        {
            throw UnitOfWorkException.Concurrent();
        }

        return CompleteAsync(commit, isEarly: false, cancellationToken);
    }

    /// <summary>Rolls back what is not committed, and closes the sessions.</summary>
    public async Task EndAsync()
    {
        lock (_units)
        {
            _isEnded = true;
        }

        foreach (var unit in _units)
        {
            try
            {
                await unit.EndAsync().ConfigureAwait(false);
            }
            catch (Exception failure)
            {
                log.Library.RollbackFailed(failure);
            }
        }

        if (_watched is not null)
        {
            log.Warnings!.Report(_watched);
        }
    }

    // By index, since a listener of one flush may start the unit of another database.
    private async Task PrepareAsync(CancellationToken cancellationToken)
    {
        for (var i = 0; i < _units.Count; i++)
        {
            await _units[i].PrepareAsync(cancellationToken).ConfigureAwait(false);
        }
    }

    private async Task CompleteUnitsAsync(bool commit)
    {
        var someAreStored = false;
        foreach (var unit in _units.ToArray())
        {
            var hasWritten = unit.Connection.Lease.HasWritten;
            try
            {
                await unit.CompleteAsync(commit).ConfigureAwait(false);
                someAreStored |= commit && hasWritten;
            }
            catch (Exception failure) when (someAreStored)
            {
                throw new CommitOutcomeUnknownException(
                    "One database has committed, and the commit of another failed.",
                    failure
                );
            }
        }
    }

    private async Task CallAsync(Func<Task> callback)
    {
        try
        {
            await callback().ConfigureAwait(false);
        }
        catch (Exception failure)
        {
            log.Library.CallbackFailed(failure);
        }
    }

    private void ThrowIfCompleted(string attempt)
    {
        if (Active is not null && _isCompleted)
        {
            throw UnitOfWorkException.Committed(attempt);
        }
    }

    private UnitOfWork? Find(RegisteredDatabase database)
    {
        lock (_units)
        {
            foreach (var unit in _units)
            {
                if (unit.Database == database)
                {
                    return unit;
                }
            }

            return null;
        }
    }

    private UnitOfWork? FindHereOrOutside(RegisteredDatabase database) =>
        (_isEnded ? null : Find(database)) ?? _outer?.FindHereOrOutside(database);
}
