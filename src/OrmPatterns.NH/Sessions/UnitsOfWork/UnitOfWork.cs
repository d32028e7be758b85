using System.Data;
using System.Diagnostics;
using NHibernate;
using NHibernate.Engine;
using NHibernate.Event;
using OrmPatterns.NH.Diagnostics.Capturing;
using OrmPatterns.NH.Diagnostics.Logging;
using OrmPatterns.NH.Sessions.Connections;
using OrmPatterns.NH.Storage.Providers;

namespace OrmPatterns.NH.Sessions.UnitsOfWork;

/// <summary>The session and transaction of one scope on one database.</summary>
internal sealed class UnitOfWork : IConnectionOwner
{
    private static long _lastNumber;

    private readonly long _started = Stopwatch.GetTimestamp();
    private readonly SessionTransaction _transaction;
    private readonly bool _isReadOnly;
    private bool _isCommitted;
    private IServiceProvider? _services;
    private bool _isReadingFilters;

    public UnitOfWork(RegisteredDatabase database, UnitOfWorkOptions options, bool mayLag, UnitOfWork? outer)
    {
        Database = database;
        Source = database.Started;
        _isReadOnly = options.ReadOnly;
        Connection = new ManagedConnection(Source.Connections) { BelongsToUnit = true };
        Connection.Lease.Outer = outer?.Connection.Lease;
        Connection.Lease.Trace = new UnitTrace(
            Interlocked.Increment(ref _lastNumber),
            Telemetry.StartUnit(Source.Connections.Observed.Name, _isReadOnly)
        );
        Session = Source.Factory.WithOptions().Connection(Connection).OpenSession();
        Connection.Owner = this;
        _transaction = (SessionTransaction)Session.BeginTransaction(options.IsolationLevel);
        if (_isReadOnly)
        {
            RefuseWrites(attempt => UnitOfWorkException.ReadOnly(attempt));
            Session.DefaultReadOnly = !Source.ChecksReadOnlyUnits;
        }

        if (Source.Factory.Settings.IsSecondLevelCacheEnabled)
        {
            Connection.Lease.OnOutdated = () => Session.CacheMode &= ~CacheMode.Put;
        }

        if (mayLag && Source.Connections.Database.HasStandby)
        {
            // A stale row from the standby must not enter the cache, where it would outlast the lag and reach the units
            // that write.
            Connection.Lease.MayLag = true;
            Session.CacheMode = CacheMode.Get;
        }
    }

    public RegisteredDatabase Database { get; }

    public SessionSource Source { get; }

    public ManagedConnection Connection { get; }

    public ISession Session { get; }

    // A listener or a callback may use the unit while NHibernate is in the middle of a flush or a query.
    private bool IsInOperation => ((IEventSource)Session).AutoFlushSuspended;

    public static UnitOfWork Of(IUnitOfWork unit) =>
        (unit as UnitOfWorkHandle)?.Current
        ?? throw new ArgumentException("This needs the IUnitOfWork that OrmPatterns.NH registers.", nameof(unit));

    public static UnitOfWork Of(ISessionImplementor session) =>
        ManagedConnection.OfUnit(session)?.Owner as UnitOfWork ?? throw UnitOfWorkException.None();

    public void RefreshFilters()
    {
        if (
            _services is not null
            && Source.Connections.RolesWithValues is not null
            && Connection.Lease.Gate.IsFree
            && !IsInOperation
        )
        {
            UpdateFilters(_services);
        }
    }

    /// <summary>Reads the filters' values at each use of the unit, since a tenant may be known only after a first query.</summary>
    public void UpdateFilters(IServiceProvider services)
    {
        // The service that gives a value may use this unit itself.
        if (_isReadingFilters || (_services is not null && IsInOperation))
        {
            return;
        }

        _isReadingFilters = true;
        try
        {
            foreach (var filter in Source.Model.Filters)
            {
                if (_services is null)
                {
                    filter.Enable(Session, services);
                }
                else if (filter.Update(Session, services) is { } change)
                {
                    FilterScope.Apply(this, [filter], change);
                }
            }

            _services = services;
        }
        finally
        {
            _isReadingFilters = false;
        }
    }

    /// <summary>Runs one operation on the session: alone, and with NHibernate's failures in the library's types.</summary>
    public async ValueTask<T> RunAsync<T>(Func<ValueTask<T>> operation)
    {
        using var turn = Connection.Lease.Gate.Enter();
        try
        {
            return await operation().ConfigureAwait(false);
        }
        catch (HibernateException failure) when (Translate(failure) is { } translated)
        {
            throw translated;
        }
        catch (Exception failure) when (PendingChanges.HalfLoaded(Session.GetSessionImplementation()) is not null)
        {
            Connection.Lease.Fail(failure);
            throw;
        }
    }

    public Task RunAsync(Func<Task> operation) =>
        RunAsync<bool>(async () =>
            {
                await operation().ConfigureAwait(false);
                return true;
            })
            .AsTask();

    /// <summary>
    /// Does all that can fail before the commit. A writing unit flushes; a unit that cannot write checks that no entity
    /// was changed.
    /// </summary>
    public Task PrepareAsync(CancellationToken cancellationToken) =>
        RunAsync(async () =>
        {
            if (Connection.Lease.WriteRefusal is not null)
            {
                PendingChanges.Refuse(Session.GetSessionImplementation(), Connection.Lease);
                return;
            }

            Connection.Lease.ThrowIfFailed();
            if (PendingChanges.HalfLoaded(Session.GetSessionImplementation()) is { } name)
            {
                throw UnitOfWorkException.Failed(
                    new HibernateException($"Loading a {Names.Short(name)} failed halfway, and the error was caught.")
                );
            }

            foreach (var drain in Connection.Lease.OpenStreams.ToArray())
            {
                await drain().ConfigureAwait(false);
            }

            await _transaction.PrepareAsync(cancellationToken).ConfigureAwait(false);
        });

    /// <summary>Ends the writing part of the unit. It can still read, since a response may yet be streaming.</summary>
    public async Task CompleteAsync(bool commit)
    {
        Connection.Lease.ReleasesWhenIdle = true;
        if (_isReadOnly)
        {
            _isCommitted = commit;
            return;
        }

        using var turn = Connection.Lease.Gate.Enter();
        try
        {
            if (commit)
            {
                await Connection.Lease.CommitAsync(async: true).ConfigureAwait(false);
                _isCommitted = true;
            }
            else
            {
                await Connection.Lease.RollbackAsync(async: true).ConfigureAwait(false);
            }
        }
        finally
        {
            RefuseWrites(UnitOfWorkException.Committed);
            Connection.Lease.Begin(IsolationLevel.Unspecified);
            await _transaction.CompletedAsync(_isCommitted).ConfigureAwait(false);
        }
    }

    /// <summary>
    /// Gives the connection back if no statement is running. It is for a unit that stays open after it has completed.
    /// </summary>
    public void ReleaseIfIdle() =>
        Connection.Lease.Gate.TryBorrow(() =>
            Connection.Lease.StatementFinishedAsync(async: false).GetResultSynchronously()
        );

    /// <summary>Rolls back what is not committed, and closes the session.</summary>
    public async Task EndAsync()
    {
        await Connection.Lease.Gate.CloseAsync().ConfigureAwait(false);
        await Connection.Lease.RollbackAsync(async: true).ConfigureAwait(false);
        Telemetry.EndUnit(
            Connection.Lease.Trace.Span,
            Source.Connections.Observed.Name,
            _isReadOnly,
            _isCommitted,
            _started
        );
        if (Session.IsOpen)
        {
            await _transaction.CompletedAsync(_isCommitted).ConfigureAwait(false);
            Session.Dispose();
        }
    }

    private void RefuseWrites(Func<string, UnitOfWorkException> refusal)
    {
        Connection.Lease.WriteRefusal = refusal;
        Session.FlushMode = FlushMode.Manual;
    }

    // A failure that can be translated leaves NHibernate's session in no defined state, so it also fails the
    // transaction.
    private Exception? Translate(HibernateException failure)
    {
        var translated = NHibernateErrors.Translate(failure);
        if (translated is not null)
        {
            Connection.Lease.Fail(translated);
        }

        return translated;
    }
}
