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
    private static readonly TimeSpan OuterPatience = TimeSpan.FromSeconds(3);

    private readonly Lock _cancelling = new();
    private ProviderConnection? _link;
    private ConnectionRequest _held;
    private long _acquired;

    // A link for reading whose rows were still being read when a write came.
    private ProviderConnection? _parked;
    private IsolationLevel? _isolation;
    private Exception? _failure;

    public UsageGate Gate { get; } = new();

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

    public IsolationLevel Isolation => _isolation ?? IsolationLevel.Unspecified;

    private bool IsIdle =>
        ReleasesWhenIdle && !HoldsState && OpenStreams.Count == 0 && Isolation <= IsolationLevel.ReadCommitted;

    public void Begin(IsolationLevel isolation) => _isolation = isolation;

    /// <summary>PostgreSQL ignores all that follows an error in a transaction, its commit too. So does every database here, loudly.</summary>
    public void Fail(Exception failure) => _failure ??= _isolation is null ? null : failure;

    public void ThrowIfFailed()
    {
        if (Failure is { } failure)
        {
            throw failure == Gate.Collision ? UnitOfWorkException.Concurrent() : UnitOfWorkException.Failed(failure);
        }
    }

    public async ValueTask<ProviderConnection> AcquireAsync(
        bool onlyReads,
        bool async,
        CancellationToken cancellationToken
    )
    {
        if (_link is not null && (onlyReads || !TryPark()))
        {
            if (
                source.LastEviction > _acquired
                && (source.Database.HasSingleWriter || Isolation > IsolationLevel.ReadCommitted)
            )
            {
                OnOutdated?.Invoke();
            }

            return _link;
        }

        _acquired = Stopwatch.GetTimestamp();

        if (System.Transactions.Transaction.Current is not null)
        {
            throw UnitOfWorkException.AmbientTransaction();
        }

        var request = new ConnectionRequest(
            _isolation is null ? onlyReads : WriteRefusal is not null,
            _isolation,
            MayLag
        );
        using var patience = OuterBlocks(request)
            ? CancellationTokenSource.CreateLinkedTokenSource(cancellationToken)
            : null;
        patience?.CancelAfter(OuterPatience);
        try
        {
            _link = await source
                .Database.OpenAsync(request, async, patience?.Token ?? cancellationToken)
                .ConfigureAwait(false);
        }
        catch (Exception failure)
            when (patience is not null
                && failure is OperationCanceledException or TransientDatabaseException
                && !cancellationToken.IsCancellationRequested
            )
        {
            throw UnitOfWorkException.WaitsForOuter();
        }

        _held = request;
        if (
            source.HasCounterTables
            && source.Database.HasSingleWriter
            && request is { ReadOnly: false, Isolation: not null }
        )
        {
            await _link
                .ExecuteAsync(new Request("savepoint unit_start", []), async, cancellationToken)
                .ConfigureAwait(false);
        }

        return _link;
    }

    /// <summary>Outside a transaction, a connection is held for one statement only.</summary>
    public ValueTask StatementFinishedAsync(bool async) =>
        OpenReaders.Count == 0 && (_isolation is null || IsIdle) ? ReleaseAsync(async) : default;

    /// <summary>Stops the running statement. Any thread may call it.</summary>
    public void Cancel()
    {
        lock (_cancelling)
        {
            _link?.Cancel();
        }
    }

    public async ValueTask CommitAsync(bool async)
    {
        ThrowIfFailed();
        try
        {
            CloseReaders();
            if (_link is not null)
            {
                if (HasUnseenStatements)
                {
                    // This fails in a failed transaction, where a commit would roll back without a word.
                    await _link.AnyAsync(new Request("select 1", []), async, default).ConfigureAwait(false);
                }

                await _link.CommitAsync(async).ConfigureAwait(false);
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

    /// <summary>Never throws, as it runs while another exception is on its way.</summary>
    public async ValueTask RollbackAsync(bool async)
    {
        try
        {
            CloseReaders();
            if (CounterWrites.Count > 0 && _link is not null)
            {
                await _link
                    .ExecuteAsync(new Request("rollback to unit_start", []), async, default)
                    .ConfigureAwait(false);
                await _link.ExecuteBatchAsync(CounterWrites, async, default).ConfigureAwait(false);
                await _link.CommitAsync(async).ConfigureAwait(false);
            }
        }
        catch (Exception failure)
        {
            OnCountersLost.ForEach(forget => forget());
            source.Log.Library.RollbackFailed(failure);
        }

        CounterWrites.Clear();
        OnCountersLost.Clear();
        Ended += _isolation is null ? 0 : 1;
        _isolation = null;
        _failure = null;
        HasWritten = false;
        await ReleaseAsync(async).ConfigureAwait(false);
    }

    private void CloseReaders()
    {
        while (OpenReaders.Count > 0)
        {
            OpenReaders[^1].Close();
        }
    }

    private bool TryPark()
    {
        if (
            _held is not { ReadOnly: true, Isolation: null }
            || _parked is not null
            || Blocks(new ConnectionRequest(ReadOnly: false, _isolation))
        )
        {
            return false;
        }

        _parked = _link;
        _link = null;
        return true;
    }

    private async ValueTask ReleaseAsync(bool async)
    {
        var link = _link;
        var parked = _parked;
        lock (_cancelling)
        {
            _link = null;
        }

        _parked = null;
        HoldsState = false;
        await ReleaseAsync(link, async).ConfigureAwait(false);
        await ReleaseAsync(parked, async).ConfigureAwait(false);
    }

    private async ValueTask ReleaseAsync(ProviderConnection? link, bool async)
    {
        try
        {
            if (link is not null)
            {
                await link.ReleaseAsync(async).ConfigureAwait(false);
            }
        }
        catch (Exception failure)
        {
            source.Log.Library.RollbackFailed(failure);
        }
    }

    private bool OuterBlocks(ConnectionRequest request)
    {
        var blocks = false;
        for (var outer = Outer; outer is not null; outer = outer.Outer)
        {
            if (outer.Blocks(request))
            {
                outer.Gate.TryBorrow(outer.StepAside);
                blocks |= outer.Blocks(request);
            }
        }

        return blocks;
    }

    private bool Blocks(ConnectionRequest request) => _link is not null && source.Database.Blocks(_held, request);

    // A unit that has only read loses nothing that read committed promises, and takes a connection again when it needs one.
    private void StepAside()
    {
        if (!HasWritten && OpenReaders.Count + OpenStreams.Count == 0 && Isolation <= IsolationLevel.ReadCommitted)
        {
            ReleaseAsync(async: false).GetResultSynchronously();
        }
    }
}
