using System.Data.Common;
using OrmPatterns.NH.Diagnostics.Capturing;
using OrmPatterns.NH.Storage.Providers;

namespace OrmPatterns.NH.Sessions.Connections;

/// <summary>Counts rows for the log, and translates the errors that a database raises while it sends them.</summary>
internal sealed class ManagedReader : ForwardingReader
{
    private static readonly Task<bool> True = Task.FromResult(true);

    private readonly StatementRunner _runner;
    private readonly ConnectionLease _lease;
    private readonly StatementRecord? _record;
    private readonly Request _request;
    private readonly ProviderConnection _connection;
    private (string Name, int Ordinal)[] _ordinals = [];
    private int _lastOrdinal;
    private long _rows;
    private Exception? _failure;
    private volatile bool _isWaiting;

    public ManagedReader(
        DbDataReader inner,
        ProviderConnection connection,
        StatementRunner runner,
        ConnectionLease lease,
        StatementRecord? record,
        Request request
    )
        : base(inner)
    {
        _connection = connection;
        _runner = runner;
        _lease = lease;
        _record = record;
        _request = request;
        lease.OpenReaders.Add(this);
    }

    public ICells Cells => _connection.CellsOf(Inner);

    /// <summary>
    /// Caches the ordinals, since NHibernate asks for each column of each row, with the same strings and mostly in the
    /// same order.
    /// </summary>
    public override int GetOrdinal(string name)
    {
        for (var tried = 0; tried < _ordinals.Length; tried++)
        {
            _lastOrdinal = _lastOrdinal + 1 < _ordinals.Length ? _lastOrdinal + 1 : 0;
            if (ReferenceEquals(_ordinals[_lastOrdinal].Name, name))
            {
                return _ordinals[_lastOrdinal].Ordinal;
            }
        }

        // NHibernate asks for a formula by no name, unless the query has given it one.
        if (string.IsNullOrEmpty(name))
        {
            throw new NHibernate.QueryException(
                "A native query cannot fill an entity's formula by a column name. Use HQL or LINQ, or return a record."
            );
        }

        var ordinal = Inner.GetOrdinal(name);
        if (_rows > 1 && _ordinals.Length < FieldCount * 2)
        {
            _ordinals = [.. _ordinals, (name, ordinal)];
        }

        return ordinal;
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
        _ordinals = [];
        try
        {
            return Inner.NextResult();
        }
        catch (Exception failure) when (Fail(failure) is { } translated)
        {
            throw translated;
        }
    }

    public override Task<bool> NextResultAsync(CancellationToken cancellationToken)
    {
        _ordinals = [];
        return WaitAsync(Inner.NextResultAsync(cancellationToken), isRow: false);
    }

    /// <summary>
    /// Runs the command's remaining statements before it closes the reader. They may fail, and NHibernate would only
    /// log a failure of the closing.
    /// </summary>
    protected override void CloseInner()
    {
        try
        {
            using (Inner)
            {
                var hasMore = !_request.OnlyReads && _failure is null && !_isWaiting;
                while (hasMore)
                {
                    hasMore = Inner.NextResult();
                }
            }
        }
        catch (Exception failure) when (Fail(failure) is { } translated)
        {
            throw translated;
        }
    }

    protected override void OnClosed()
    {
        _lease.OpenReaders.Remove(this);
        _record?.Finish(_request, _rows, _failure);
        _lease.StatementFinishedAsync(async: false).GetResultSynchronously();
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
