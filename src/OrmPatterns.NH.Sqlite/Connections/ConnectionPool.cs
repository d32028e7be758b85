using System.Collections.Concurrent;

namespace OrmPatterns.NH.Sqlite;

/// <summary>A bounded set of connections that are opened on demand and reused. Asynchronous callers wait without blocking a thread.</summary>
internal sealed class ConnectionPool(int size, Func<PooledConnection> open) : IDisposable
{
    private readonly SemaphoreSlim _free = new(size);
    private readonly ConcurrentStack<PooledConnection> _idle = new();
    private volatile bool _isDisposed;

    /// <summary>Takes a connection, or returns null if none became free in time.</summary>
    public async ValueTask<PooledConnection?> TakeAsync(
        TimeSpan timeout,
        bool async,
        CancellationToken cancellationToken
    )
    {
        ObjectDisposedException.ThrowIf(_isDisposed, this);
        var hasSlot = async
            ? await _free.WaitAsync(timeout, cancellationToken).ConfigureAwait(false)
            : _free.Wait(timeout, cancellationToken);
        if (!hasSlot)
        {
            return null;
        }

        try
        {
            return _idle.TryPop(out var connection) ? connection : open();
        }
        catch
        {
            _free.Release();
            throw;
        }
    }

    public void Return(PooledConnection connection, bool isSound)
    {
        try
        {
            if (isSound)
            {
                _idle.Push(connection);
            }
            else
            {
                connection.Dispose();
            }

            if (_isDisposed)
            {
                Dispose();
            }
        }
        finally
        {
            _free.Release();
        }
    }

    /// <summary>Closes the idle connections now, and the lent ones as they come back.</summary>
    public void Dispose()
    {
        _isDisposed = true;
        while (_idle.TryPop(out var connection))
        {
            connection.Dispose();
        }
    }
}
