using System.Data;
using NHibernate;
using NHibernate.Engine;
using NHibernate.Persister.Entity;
using NHibernate.SqlCommand;

namespace OrmPatterns.NH.Querying;

/// <summary>Locks the root row of an entity. NHibernate's locking load silently takes no lock on a joined hierarchy.</summary>
internal static class RowLock
{
    /// <summary>Locks the row, and returns whether it exists.</summary>
    public static Task<bool> TakeAsync(
        ISessionImplementor session,
        IEntityPersister entity,
        object id,
        LockMode mode,
        CancellationToken cancellationToken
    )
    {
        var dialect = session.Factory.Dialect;
        var forUpdate = mode == LockMode.UpgradeNoWait ? dialect.ForUpdateNowaitString : dialect.ForUpdateString;
        return RunAsync(
            session,
            entity,
            id,
            $"select 1 from {((ILockable)entity).RootTableName}",
            forUpdate,
            cancellationToken
        );
    }

    /// <summary>Writes the row without changing it. Under snapshot isolation, only that makes two lockers conflict.</summary>
    public static Task<bool> TouchAsync(
        ISessionImplementor session,
        IEntityPersister entity,
        object id,
        CancellationToken cancellationToken
    )
    {
        var root = (ILockable)entity;
        var key = root.RootTableIdentifierColumnNames[0];
        return RunAsync(
            session,
            entity,
            id,
            $"update {root.RootTableName} set {key} = {key}",
            " returning 1",
            cancellationToken
        );
    }

    private static async Task<bool> RunAsync(
        ISessionImplementor session,
        IEntityPersister entity,
        object id,
        string head,
        string tail,
        CancellationToken cancellationToken
    )
    {
        var byKey = string.Join(
            " and ",
            ((ILockable)entity).RootTableIdentifierColumnNames.Select(column => $"{column} = ?")
        );
        var sql = SqlString.Parse($"{head} where {byKey}{tail}");
        var types = entity.IdentifierType.SqlTypes(session.Factory);
        var command = await session
            .Batcher.PrepareCommandAsync(CommandType.Text, sql, types, cancellationToken)
            .ConfigureAwait(false);
        System.Data.Common.DbDataReader? reader = null;
        try
        {
            await entity
                .IdentifierType.NullSafeSetAsync(command, id, 0, session, cancellationToken)
                .ConfigureAwait(false);
            reader = await session.Batcher.ExecuteReaderAsync(command, cancellationToken).ConfigureAwait(false);
            return await reader.ReadAsync(cancellationToken).ConfigureAwait(false);
        }
        finally
        {
            session.Batcher.CloseCommand(command, reader);
        }
    }
}
