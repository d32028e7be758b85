using System.Runtime.CompilerServices;
using NHibernate;
using NHibernate.Engine;
using NHibernate.Event;
using NHibernate.Impl;

namespace OrmPatterns.NH.Querying;

/// <summary>Does around a compiled statement what a session does around one of NHibernate's own queries.</summary>
internal sealed class SessionOperation : IDisposable
{
    private readonly AbstractSessionImpl _session;
    private readonly IDisposable? _process;
    private readonly FlushMode? _flushMode;
    private readonly CacheMode? _cacheMode;
    private IDisposable? _suspension;
    private bool _hasSucceeded;

    public SessionOperation(ISessionImplementor session, QueryOptions options)
    {
        _session = (AbstractSessionImpl)session;
        _process = _session.BeginProcess();
        if (session is ISession && options.FlushMode is { } flushMode)
        {
            _flushMode = session.FlushMode;
            session.FlushMode = flushMode;
        }

        if (session is ISession && options.CacheMode is { } cacheMode)
        {
            _cacheMode = session.CacheMode;
            session.CacheMode = cacheMode;
        }
    }

    /// <summary>
    /// Flushes if any pending change is to one of these tables. Nothing flushes again until the operation ends.
    /// </summary>
    public async ValueTask FlushAsync(QueryContext context, ISet<string> tables)
    {
        if (_session is not IEventSource stateful)
        {
            await context.DoAsync(_session.Flush, _session.FlushAsync).ConfigureAwait(false);
            return;
        }

        if (_session.FlushMode != FlushMode.Manual)
        {
            if (context.IsAsync)
            {
                await _session.AutoFlushIfRequiredAsync(tables, context.CancellationToken).ConfigureAwait(false);
            }
            else
            {
                _session.AutoFlushIfRequired(tables);
            }
        }

        _suspension = stateful.SuspendAutoFlush();
    }

    public void Succeed() => _hasSucceeded = true;

    public void Dispose()
    {
        _suspension?.Dispose();
        if (_flushMode is { } flushMode)
        {
            _session.FlushMode = flushMode;
        }

        if (_cacheMode is { } cacheMode)
        {
            _session.CacheMode = cacheMode;
        }

        if (_session is not IEventSource && _session.PersistenceContext.IsLoadFinished)
        {
            _session.PersistenceContext.Clear();
        }

        if (_session.IsOpen)
        {
            AfterOperation(_session, _hasSucceeded);
        }

        _process?.Dispose();
    }

    /// <summary>
    /// NHibernate's clean-up after a query. Outside a transaction, it releases the connection and tells the cache.
    /// </summary>
    [UnsafeAccessor(UnsafeAccessorKind.Method)]
    private static extern void AfterOperation(AbstractSessionImpl session, bool success);
}
