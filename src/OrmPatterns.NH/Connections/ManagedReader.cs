using System.Data.Common;
using OrmPatterns.NH.Capturing;
using OrmPatterns.NH.Databases;

namespace OrmPatterns.NH.Connections;

/// <summary>Counts rows for the log, and translates the errors that a database raises while it sends them.</summary>
internal sealed class ManagedReader : ForwardingReader
{
    private static readonly Task<bool> True = Task.FromResult(true);

    private readonly StatementRunner _runner;
    private readonly ConnectionLease _lease;
    private readonly StatementRecord? _record;
    private readonly Request _request;
    private long _rows;
    private Exception? _failure;
    private volatile bool _isWaiting;

    public ManagedReader(DbDataReader inner, StatementRunner runner, ConnectionLease lease, StatementRecord? record, Request request)
        : base(inner)
    {
        _runner = runner;
        _lease = lease;
        _record = record;
        _request = request;
        lease.OpenReaders.Add(this);
    }

    public override bool Read()
    {
        ThrowIfWaiting();
        try
        {
            return Count(Inner.Read());
        }
        catch (Exception failure) when (Fail(failure) is { } translated)
        {
            throw translated;
        }
    }

    public override Task<bool> ReadAsync(CancellationToken cancellationToken)
    {
        ThrowIfWaiting();
        var read = Inner.ReadAsync(cancellationToken);
        if (read.IsCompletedSuccessfully && read.Result)
        {
            _rows++;
            return True;
        }

        return WaitAsync(read, isRow: true);
    }

    public override bool NextResult()
    {
        try
        {
            return Inner.NextResult();
        }
        catch (Exception failure) when (Fail(failure) is { } translated)
        {
            throw translated;
        }
    }

    public override Task<bool> NextResultAsync(CancellationToken cancellationToken) => WaitAsync(Inner.NextResultAsync(cancellationToken), isRow: false);

    protected override void OnClosed()
    {
        _lease.OpenReaders.Remove(this);
        _record?.Finish(_request, _rows, _failure);
        _lease.StatementFinishedAsync(async: false).Now();
    }

    private async Task<bool> WaitAsync(Task<bool> step, bool isRow)
    {
        _isWaiting = true;
        try
        {
            var hasMore = await step.ConfigureAwait(false);
            return isRow ? Count(hasMore) : hasMore;
        }
        catch (Exception failure) when (Fail(failure) is { } translated)
        {
            throw translated;
        }
        finally
        {
            _isWaiting = false;
        }
    }

    private bool Count(bool hasRow)
    {
        _rows += hasRow ? 1 : 0;
        return hasRow;
    }

    private Exception? Fail(Exception failure)
    {
        var translated = _runner.Fail(failure);
        _failure = translated ?? failure;
        return translated;
    }

    private void ThrowIfWaiting()
    {
        if (_isWaiting)
        {
            throw _lease.Gate.Collide();
        }
    }
}
