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
    private readonly SqlLog? _watchedLog = log.Warnings?.Watch();
    private List<Func<Task>>? _callbacks;
    private Exception? _failure;
    private bool _isRollbackOnly;
    private bool _releasesReaders;
    private volatile bool _isCompleted;
    private volatile bool _isEnded;
    private int _joinedRuns;

    // How many of the joined runs that may write the current async flow is inside.
    private AsyncLocal<int>? _enclosingWriters;
    private int _joinedReadOnlyRuns;

    // The options are cached, because a request that has ended cannot be asked for them, and work that it left running
    // still reads them.
    public UnitOfWorkOptions? Options => field ??= _isEnded ? null : options();

    public IServiceProvider Services => services;

    public bool IsCommitted { get; private set; }

    public bool CanBeJoined => !_isCompleted && !_isEnded && Options is not null;

    public bool IsReadOnly => Active.ReadOnly || _isCompleted || _joinedReadOnlyRuns > 0;

    // Whether this scope may read from a standby. Work inside a writing scope, or after its commit, expects to see what
    // that scope wrote. A standby cannot run a serializable transaction.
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

    /// <summary>The scope's unit of work on a database. It starts at first use.</summary>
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
                unit.Connection.Lease.ReleasesWhenIdle = _isCompleted || _releasesReaders;
                _units.Add(unit);
            }

            unit.UpdateFilters(services);
            return unit;
        }
    }

    /// <summary>From now on, a read-only scope holds a connection only while a statement runs.</summary>
    public void ReleaseReadersWhenIdle()
    {
        lock (_units)
        {
            if (_isEnded || Options is not { ReadOnly: true })
            {
                return;
            }

            _releasesReaders = true;
            foreach (var unit in _units)
            {
                unit.Connection.Lease.ReleasesWhenIdle = true;
                unit.ReleaseIfIdle();
            }
        }
    }

    public void ThrowIfReadOnly(string attempt)
    {
        if (IsReadOnly)
        {
            var wasCommitted = _isCompleted && !Active.ReadOnly;
            throw wasCommitted ? UnitOfWorkException.Committed(attempt) : UnitOfWorkException.ReadOnly(attempt);
        }
    }

    public void AfterCommit(Func<Task> callback)
    {
        ThrowIfCompleted("A callback was registered");
        _callbacks ??= [];
        _callbacks.Add(callback);
    }

    public void SetRollbackOnly()
    {
        ThrowIfCompleted("A rollback was asked for");
        _isRollbackOnly = true;
        if (_joinedRuns > 0)
        {
            _failure ??= new OperationCanceledException("A joined run called SetRollbackOnly.");
        }
    }

    /// <summary>
    /// Runs nested work in this scope. If the work may write and throws, the scope can no longer commit.
    /// </summary>
    public async Task<T> JoinAsync<T>(
        Func<IServiceProvider, CancellationToken, Task<T>> work,
        UnitOfWorkOptions requested,
        CancellationToken cancellationToken
    )
    {
        if (
            requested.IsolationLevel != System.Data.IsolationLevel.Unspecified
            && requested.IsolationLevel != Active.IsolationLevel
        )
        {
            throw UnitOfWorkException.IsolationDiffers();
        }

        if (requested.UsePrimary && MayLag)
        {
            throw UnitOfWorkException.NeedsPrimary();
        }

        LazyInitializer.EnsureInitialized(ref _enclosingWriters).Value += requested.ReadOnly ? 0 : 1;
        Interlocked.Increment(ref _joinedRuns);
        Interlocked.Add(ref _joinedReadOnlyRuns, requested.ReadOnly ? 1 : 0);
        try
        {
            return await work(services, cancellationToken).ConfigureAwait(false);
        }
        catch (Exception failure) when (!requested.ReadOnly)
        {
            // The joined run's half-done changes stay in the shared session, even if the outer run swallows the
            // exception.
            _failure ??= failure;
            throw;
        }
        finally
        {
            Interlocked.Add(ref _joinedReadOnlyRuns, requested.ReadOnly ? -1 : 0);
            Interlocked.Decrement(ref _joinedRuns);
        }
    }

    /// <summary>
    /// Commits or rolls back while the work is still running, between two of its operations. The scope can still read
    /// afterwards.
    /// </summary>
    public async Task CompleteEarlyAsync(bool commit, CancellationToken cancellationToken)
    {
        // A commit would store the half-done work of a joined run that nobody awaits.
        var hasStrayWriter = _joinedRuns - _joinedReadOnlyRuns > (_enclosingWriters?.Value ?? 0);
        if (commit && hasStrayWriter && !_isCompleted && !Active.ReadOnly)
        {
            throw UnitOfWorkException.Concurrent();
        }

        await CompleteAsync(commit, isEarly: true, cancellationToken).ConfigureAwait(false);
        foreach (var unit in _units.ToArray())
        {
            unit.ReleaseIfIdle();
        }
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
        if (isEarly)
        {
            UsageGate[] gates = [.. _units.Select(unit => unit.Connection.Lease.Gate)];
            await UsageGate.VisitAsync(gates, EndTransactionsAsync).ConfigureAwait(false);
        }
        else
        {
            await EndTransactionsAsync().ConfigureAwait(false);
        }

        IsCommitted = commit;
        if (commit && _callbacks is not null)
        {
            foreach (var callback in _callbacks)
            {
                await InvokeCallbackAsync(callback).ConfigureAwait(false);
            }
        }

        async Task EndTransactionsAsync()
        {
            if (commit)
            {
                await PrepareAsync(cancellationToken).ConfigureAwait(false);
                cancellationToken.ThrowIfCancellationRequested();
            }

            _isCompleted = true;
            await CompleteUnitsAsync(commit).ConfigureAwait(false);
        }
    }

    /// <summary>
    /// Completes the scope once the work has returned. Throws if the work left a joined run unfinished, or changed an
    /// entity after an early commit.
    /// </summary>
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

        if (_watchedLog is not null)
        {
            log.Warnings!.Report(_watchedLog);
        }
    }

    // The loop uses an index, since a listener of one flush may add the unit of another database.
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

    private async Task InvokeCallbackAsync(Func<Task> callback)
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
        // Reading Active throws if the scope has ended or has no unit of work.
        _ = Active;
        if (_isCompleted)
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
