using System.Data;
using System.Diagnostics;
using OrmPatterns.NH.Diagnostics.Capturing;
using OrmPatterns.NH.Diagnostics.Logging;
using OrmPatterns.NH.Storage.Providers;

namespace OrmPatterns.NH.Sessions.Connections;

/// <summary>Takes a real connection when a statement needs one, and holds it until the transaction ends.</summary>
internal sealed class ConnectionLease(ConnectionSource source)
{
    // An outer unit that merely started this one, and does not await it, gets this long to finish.
    private static readonly TimeSpan OuterUnitTimeout = TimeSpan.FromSeconds(3);

    private readonly Lock _cancelLock = new();
    private ProviderConnection? _connection;
    private ConnectionRequest _heldRequest;
    private long _acquiredAt;

    // A read-only connection whose rows were still being read when a write needed another connection.
    private ProviderConnection? _parked;
    private IsolationLevel? _isolation;
    private Exception? _failure;

    public UsageGate Gate { get; } = new();

    public bool BelongsToUnit { get; set; }

    public UnitTrace Trace { get; set; }

    /// <summary>The lease of the unit of work inside which this one runs.</summary>
    public ConnectionLease? Outer { get; set; }

    /// <summary>Set while writes are not allowed: gives the error for an attempt.</summary>
    public Func<string, UnitOfWorkException>? WriteRefusal { get; set; }

    /// <summary>Called before a statement whose snapshot is older than a change that has emptied the cache.</summary>
    public Action? OnOutdated { get; set; }

    public bool MayLag { get; set; }

    public bool HasWritten { get; set; }

    /// <summary>Set once the driver's connection is handed out, on which a statement may fail unnoticed.</summary>
    public bool HasUnseenStatements { get; set; }

    /// <summary>Whether a statement may have left something in the transaction, such as a cursor, a lock or a setting.</summary>
    public bool HoldsState { get; set; }

    /// <summary>Set once a response has started, which may then stay open for hours.</summary>
    public bool ReleasesWhenIdle { get; set; }

    public List<ManagedReader> OpenReaders { get; } = [];

    /// <summary>For each stream that is being read, what takes in its remaining rows before a commit ends its cursor.</summary>
    public List<Func<Task>> OpenStreams { get; } = [];

    /// <summary>The sessions that track the entities of streams.</summary>
    public List<NHibernate.ISession> StreamSessions { get; } = [];

    /// <summary>The writes of id generators, which are done again after a rollback so that no id is handed out twice.</summary>
    public List<Request> CounterWrites { get; } = [];

    /// <summary>What to do if those writes cannot be done again, as when SQLite has ended the transaction by itself.</summary>
    public List<Action> OnCountersLost { get; } = [];

    public bool IsCountingIds { get; set; }

    /// <summary>How many transactions have ended.</summary>
    public int Ended { get; private set; }

    public Exception? Failure => _failure ?? Gate.Collision;

    public bool IsTransactional => _isolation is not null;

    public IsolationLevel Isolation => _isolation ?? IsolationLevel.Unspecified;

    private bool HasOutdatedSnapshot =>
        source.LastEviction > _acquiredAt
        && (source.Database.HasSingleWriter || Isolation > IsolationLevel.ReadCommitted);

    private bool IsIdle =>
        ReleasesWhenIdle && !HoldsState && OpenStreams.Count == 0 && Isolation <= IsolationLevel.ReadCommitted;

    public void Begin(IsolationLevel isolation) => _isolation = isolation;

    /// <summary>
    /// Marks the transaction as failed, so that each later statement throws. PostgreSQL ignores all that follows an
    /// error in a transaction, even its commit, and this makes every database behave alike.
    /// </summary>
    public void Fail(Exception failure)
    {
        if (_isolation is not null)
        {
            _failure ??= failure;
        }
    }

    public void ThrowIfFailed()
    {
        if (Failure is { } failure)
        {
            throw failure == Gate.Collision ? UnitOfWorkException.Concurrent() : UnitOfWorkException.Failed(failure);
        }
    }

    /// <summary>The connection for the next statement: the one that is held, or a new one.</summary>
    public async ValueTask<ProviderConnection> AcquireAsync(
        bool onlyReads,
        bool async,
        CancellationToken cancellationToken
    )
    {
        if (_connection is not null && (onlyReads || !TryPark()))
        {
            if (HasOutdatedSnapshot)
            {
                OnOutdated?.Invoke();
            }

            return _connection;
        }

        _acquiredAt = Stopwatch.GetTimestamp();

        if (System.Transactions.Transaction.Current is not null)
        {
            throw UnitOfWorkException.AmbientTransaction();
        }

        var isReadOnly = _isolation is null ? onlyReads : WriteRefusal is not null;
        var request = new ConnectionRequest(isReadOnly, _isolation, MayLag);
        using var timeout = OuterBlocks(request)
            ? CancellationTokenSource.CreateLinkedTokenSource(cancellationToken)
            : null;
        timeout?.CancelAfter(OuterUnitTimeout);
        try
        {
            _connection = await source
                .Database.OpenAsync(request, async, timeout?.Token ?? cancellationToken)
                .ConfigureAwait(false);
        }
        catch (Exception failure)
            when (timeout is not null
                && failure is OperationCanceledException or TransientDatabaseException
                && !cancellationToken.IsCancellationRequested
            )
        {
            throw UnitOfWorkException.WaitsForOuter();
        }

        _heldRequest = request;

        // Another session's temporary table would hide the real table of its name.
        if (BelongsToUnit)
        {
            _connection.DropLeftovers();
        }

        // A rollback returns to this savepoint, to repeat the writes of id generators without giving up the write lock.
        if (
            source.HasCounterTables
            && source.Database.HasSingleWriter
            && request is { ReadOnly: false, Isolation: not null }
        )
        {
            await _connection
                .ExecuteAsync(new Request("savepoint unit_start", []), async, cancellationToken)
                .ConfigureAwait(false);
        }

        return _connection;
    }

    /// <summary>Outside a transaction, a connection is held for one statement only.</summary>
    public ValueTask StatementFinishedAsync(bool async) =>
        OpenReaders.Count == 0 && (_isolation is null || IsIdle) ? ReleaseAsync(async) : default;

    /// <summary>Stops the running statement. Any thread may call it.</summary>
    public void Cancel()
    {
        lock (_cancelLock)
        {
            _connection?.Cancel();
        }
    }

    public async ValueTask CommitAsync(bool async)
    {
        ThrowIfFailed();
        try
        {
            CloseReaders();
            if (_connection is not null)
            {
                if (HasUnseenStatements)
                {
                    // This query fails if the transaction has failed unnoticed, where a commit would roll back
                    // silently.
                    await _connection.AnyAsync(new Request("select 1", []), async, default).ConfigureAwait(false);
                }

                await _connection.CommitAsync(async).ConfigureAwait(false);
            }

            CounterWrites.Clear();
        }
        catch (Exception failure) when (source.Translate(failure) is { } translated)
        {
            throw translated;
        }
        finally
        {
            await RollbackAsync(async).ConfigureAwait(false);
        }
    }

    /// <summary>
    /// Rolls back and releases the connection. It never throws, as it runs while another exception is on its way.
    /// </summary>
    public async ValueTask RollbackAsync(bool async)
    {
        try
        {
            CloseReaders();
            if (CounterWrites.Count > 0 && _connection is not null)
            {
                await _connection
                    .ExecuteAsync(new Request("rollback to unit_start", []), async, default)
                    .ConfigureAwait(false);
                await _connection.ExecuteBatchAsync(CounterWrites, async, default).ConfigureAwait(false);
                await _connection.CommitAsync(async).ConfigureAwait(false);
            }
        }
        catch (Exception failure)
        {
            OnCountersLost.ForEach(forget => forget());
            source.Log.Library.RollbackFailed(failure);
        }

        CounterWrites.Clear();
        OnCountersLost.Clear();
        if (_isolation is not null)
        {
            Ended++;
        }

        _isolation = null;
        _failure = null;
        HasWritten = false;
        HasUnseenStatements = false;
        await ReleaseAsync(async).ConfigureAwait(false);
    }

    private void CloseReaders()
    {
        while (OpenReaders.Count > 0)
        {
            OpenReaders[^1].Close();
        }
    }

    /// <summary>Sets a read-only connection aside, with its open readers, so that a write can take another.</summary>
    private bool TryPark()
    {
        if (
            _heldRequest is not { ReadOnly: true, Isolation: null }
            || _parked is not null
            || Blocks(new ConnectionRequest(ReadOnly: false, _isolation))
        )
        {
            return false;
        }

        _parked = _connection;
        _connection = null;
        return true;
    }

    private async ValueTask ReleaseAsync(bool async)
    {
        var connection = _connection;
        var parked = _parked;
        lock (_cancelLock)
        {
            _connection = null;
        }

        _parked = null;
        HoldsState = false;
        await ReleaseAsync(connection, async).ConfigureAwait(false);
        await ReleaseAsync(parked, async).ConfigureAwait(false);
    }

    private async ValueTask ReleaseAsync(ProviderConnection? connection, bool async)
    {
        try
        {
            if (connection is not null)
            {
                await connection.ReleaseAsync(async).ConfigureAwait(false);
            }
        }
        catch (Exception failure)
        {
            source.Log.Library.RollbackFailed(failure);
        }
    }

    /// <summary>
    /// Asks the enclosing units that block the request to release their connections, and returns whether any still
    /// blocks it.
    /// </summary>
    private bool OuterBlocks(ConnectionRequest request)
    {
        var blocks = false;
        for (var outer = Outer; outer is not null; outer = outer.Outer)
        {
            if (outer.Blocks(request))
            {
                outer.Gate.TryBorrow(outer.ReleaseIfOnlyRead);
                blocks |= outer.Blocks(request);
            }
        }

        return blocks;
    }

    private bool Blocks(ConnectionRequest request) =>
        _connection is not null && source.Database.Blocks(_heldRequest, request);

    // A unit that has only read loses nothing that read committed promises, and takes a connection again when it needs one.
    private void ReleaseIfOnlyRead()
    {
        if (!HasWritten && OpenReaders.Count + OpenStreams.Count == 0 && Isolation <= IsolationLevel.ReadCommitted)
        {
            ReleaseAsync(async: false).GetResultSynchronously();
        }
    }
}
