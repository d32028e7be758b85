using NHibernate;
using NHibernate.Engine;
using NHibernate.Engine.Transaction;
using NHibernate.Transaction;

namespace OrmPatterns.NH.Sessions.Connections;

internal sealed class SessionTransactionFactory : AdoNetTransactionFactory
{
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

        // Only the wait for the write lock can take long.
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
