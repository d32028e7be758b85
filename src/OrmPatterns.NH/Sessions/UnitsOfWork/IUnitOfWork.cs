using System.Data.Common;
using NHibernate;

namespace OrmPatterns.NH;

/// <summary>The session and transaction of the current request or <see cref="IUnitOfWorkRunner"/> call, on one database.</summary>
public interface IUnitOfWork
{
    /// <summary>NHibernate's session. It takes no connection until it sends a statement. The unit commits and closes it.</summary>
    ISession Session { get; }

    /// <summary>Whether writes are refused.</summary>
    bool IsReadOnly { get; }

    /// <summary>Sends the pending changes now, without committing them.</summary>
    Task FlushAsync(CancellationToken cancellationToken = default);

    /// <summary>Runs the callback once the unit has committed, and never otherwise. Its failure is logged, not thrown.</summary>
    void AfterCommit(Func<Task> callback);

    /// <inheritdoc cref="AfterCommit(Func{Task})"/>
    void AfterCommit(Action callback);

    /// <summary>Makes the unit roll back at its end. From a joined run, it makes the outer run throw as well.</summary>
    void SetRollbackOnly();

    /// <summary>
    /// The driver's own connection, inside the unit's transaction, for what only the driver can do. Do not close it.
    /// Its commands bypass the SQL log and the value checks; those of <c>Session.Connection</c> do not.
    /// </summary>
    Task<DbConnection> GetDriverConnectionAsync(CancellationToken cancellationToken = default);
}
