using System.Data;
using System.Data.Common;
using NHibernate;
using NHibernate.Engine;
using NHibernate.Transaction;

namespace OrmPatterns.NH.Sessions.Connections;

/// <summary>
/// The transaction of a unit of work's session. Unlike NHibernate's own it commits asynchronously, and only for the unit:
/// a commit from user code would leave the rest of the unit without a transaction.
/// </summary>
internal sealed class SessionTransaction(ISessionImplementor session, ConnectionLease lease) : ITransaction
{
    private readonly List<ITransactionCompletionSynchronization> _synchronizations = [];
    private bool _isCompleted;

    public bool IsActive { get; private set; }

    public bool WasRolledBack => _isCompleted && !WasCommitted;

    public bool WasCommitted { get; private set; }

    public void Begin() => Begin(IsolationLevel.Unspecified);

    public void Begin(IsolationLevel isolationLevel)
    {
        if (IsActive)
        {
            throw UnitOfWorkException.OwnsTransaction();
        }

        lease.Begin(
            isolationLevel == IsolationLevel.Unspecified ? session.Factory.Settings.IsolationLevel : isolationLevel
        );
        IsActive = true;
        session.AfterTransactionBegin(this);
    }

    /// <summary>Flushes, and runs what NHibernate and its users do just before a commit.</summary>
    public async Task PrepareAsync(CancellationToken cancellationToken)
    {
        await session.BeforeTransactionCompletionAsync(this, cancellationToken).ConfigureAwait(false);
        foreach (var synchronization in _synchronizations)
        {
            await synchronization.ExecuteBeforeTransactionCompletionAsync(cancellationToken).ConfigureAwait(false);
        }

        foreach (var dependent in session.ConnectionManager.DependentSessions)
        {
            await dependent.BeforeTransactionCompletionAsync(this, cancellationToken).ConfigureAwait(false);
        }
    }

    /// <summary>Tells the session, its caches and the synchronizations how the transaction ended. Later calls do nothing.</summary>
    public async Task CompletedAsync(bool committed)
    {
        if (_isCompleted)
        {
            return;
        }

        _isCompleted = true;
        WasCommitted = committed;
        await session.AfterTransactionCompletionAsync(committed, this, default).ConfigureAwait(false);
        foreach (var synchronization in _synchronizations)
        {
            await synchronization.ExecuteAfterTransactionCompletionAsync(committed, default).ConfigureAwait(false);
        }

        foreach (var dependent in session.ConnectionManager.DependentSessions)
        {
            await dependent.AfterTransactionCompletionAsync(committed, this, default).ConfigureAwait(false);
        }
    }

    public void Commit() => throw UnitOfWorkException.OwnsTransaction();

    public Task CommitAsync(CancellationToken cancellationToken = default) =>
        throw UnitOfWorkException.OwnsTransaction();

    public void Rollback() => throw UnitOfWorkException.OwnsTransaction();

    public Task RollbackAsync(CancellationToken cancellationToken = default) =>
        throw UnitOfWorkException.OwnsTransaction();

    public void Enlist(DbCommand command) { }

    /// <summary>NHibernate's extension method finds this one by its name.</summary>
    public void RegisterSynchronization(ITransactionCompletionSynchronization synchronization) =>
        _synchronizations.Add(synchronization);

    [Obsolete("Obsolete in NHibernate.")]
    public void RegisterSynchronization(ISynchronization synchronization) =>
        throw new NotSupportedException(
            "Register an ITransactionCompletionSynchronization, or use IUnitOfWork.AfterCommit."
        );

    public void Dispose() => IsActive &= !_isCompleted;
}
