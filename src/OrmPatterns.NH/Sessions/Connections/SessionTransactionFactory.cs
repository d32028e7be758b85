using NHibernate;
using NHibernate.Engine;
using NHibernate.Engine.Transaction;
using NHibernate.Transaction;
using OrmPatterns.NH.Mapping;

namespace OrmPatterns.NH.Sessions.Connections;

/// <summary>
/// Gives a unit's session its <see cref="SessionTransaction"/>, refreshes the filters before each operation, and runs
/// the work of id generators on the session's own connection where there is a single writer.
/// </summary>
internal sealed class SessionTransactionFactory : AdoNetTransactionFactory, IFilterWatcher
{
    /// <summary>Set once the session factory is built, if its filters need to know when a session is used.</summary>
    public ConnectionSource? Watched { get; set; }

    /// <summary>NHibernate calls this at the start of every operation of a session that is not a part of another.</summary>
    public override void EnlistInSystemTransactionIfNeeded(ISessionImplementor session)
    {
        if (
            Watched is null
            || session is not ISession stateful
            || session.ConnectionManager is not { IsConnected: true } connections
        )
        {
            return;
        }

        var connection = connections.GetConnection() as ManagedConnection;
        var unit = connection?.Owner;
        unit?.RefreshFilters();

        if (connection is null)
        {
            return;
        }

        // While a unit opens its own session, the connection has no owner yet.
        var isUnitsOwnSession = unit is null ? connection.BelongsToUnit : unit.Session == stateful;
        if (!isUnitsOwnSession)
        {
            Watched.SessionRules?.BeforeUse(stateful, unit?.Session);
        }
    }

    public bool Watches(string role) => Watched?.RolesWithValues?.Contains(role) == true;

    public override ITransaction CreateTransaction(ISessionImplementor session) =>
        session.Connection is ManagedConnection { BelongsToUnit: true } connection
            ? new SessionTransaction(session, connection.Lease)
            : base.CreateTransaction(session);

    public override void ExecuteWorkInIsolation(ISessionImplementor session, IIsolatedWork work, bool transacted)
    {
        if (SharedConnection(session) is not { } connection)
        {
            base.ExecuteWorkInIsolation(session, work, transacted);
            return;
        }

        connection.Lease.IsCountingIds = session.TransactionInProgress && connection.Source.HasCounterTables;
        try
        {
            work.DoWork(connection, transaction: null);
        }
        finally
        {
            connection.Lease.IsCountingIds = false;
        }
    }

    public override async Task ExecuteWorkInIsolationAsync(
        ISessionImplementor session,
        IIsolatedWork work,
        bool transacted,
        CancellationToken cancellationToken
    )
    {
        if (SharedConnection(session) is not { } connection)
        {
            await base.ExecuteWorkInIsolationAsync(session, work, transacted, cancellationToken).ConfigureAwait(false);
            return;
        }

        // Only the wait for the write lock can take long, so only that is asynchronous.
        if (session.TransactionInProgress)
        {
            await connection.Runner.ConnectAsync(cancellationToken).ConfigureAwait(false);
        }

        ExecuteWorkInIsolation(session, work, transacted);
    }

    // With a single writer, a second connection would wait for the session's own lock.
    private static ManagedConnection? SharedConnection(ISessionImplementor session) =>
        session.Connection is ManagedConnection { Source.Database.HasSingleWriter: true } connection
            ? connection
            : null;
}
