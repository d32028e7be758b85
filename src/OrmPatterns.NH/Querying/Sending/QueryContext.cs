using System.Collections;
using System.Data.Common;
using NHibernate;
using NHibernate.Engine;
using NHibernate.Persister.Entity;
using OrmPatterns.NH.Mapping;
using OrmPatterns.NH.Sessions.Connections;

namespace OrmPatterns.NH.Querying;

/// <summary>The session of one call, and whether the call is asynchronous. A synchronous one gets only finished tasks.</summary>
internal readonly record struct QueryContext(
    ISessionImplementor Session,
    bool IsAsync,
    CancellationToken CancellationToken
)
{
    public ManagedConnection Connection => (ManagedConnection)Session.Connection;

    public static QueryContext Of(ISession session, CancellationToken cancellationToken) =>
        new(session.GetSessionImplementation(), IsAsync: true, cancellationToken);

    public async ValueTask<IList> ListAsync(IQuery query) =>
        IsAsync ? await query.ListAsync(CancellationToken).ConfigureAwait(false) : query.List();

    /// <summary>Runs the query's statement through the interceptor. Pending changes must have been flushed, or the interceptor would take their statements.</summary>
    public ValueTask<IList> ListAsync(IQuery query, CommandInterceptor interceptor)
    {
        var context = this;
        return WithInterceptorAsync(interceptor, () =>
            context.ListAsync(context.WithoutFlush(query).SetCacheable(false))
        );
    }

    /// <summary>Lets the interceptor take the first statement that the work sends.</summary>
    public async ValueTask<T> WithInterceptorAsync<T>(CommandInterceptor interceptor, Func<ValueTask<T>> work)
    {
        var runner = Connection.Runner;
        runner.NextQueryInterceptor = interceptor;
        try
        {
            return await work().ConfigureAwait(false);
        }
        finally
        {
            runner.NextQueryInterceptor = null;
        }
    }

    public IQuery WithoutFlush(IQuery query) => Session is ISession ? query.SetFlushMode(FlushMode.Manual) : query;

    /// <summary>Flushes if a query would.</summary>
    public ValueTask FlushAsync() =>
        Session is ISession { FlushMode: FlushMode.Auto or FlushMode.Always } && Session.TransactionInProgress
            ? DoAsync(Session.Flush, Session.FlushAsync)
            : default;

    public ValueTask InitializeAsync(object lazy) =>
        DoAsync(() => NHibernateUtil.Initialize(lazy), token => NHibernateUtil.InitializeAsync(lazy, token));

    /// <summary>The entity behind a proxy, which is loaded if it must be.</summary>
    public async ValueTask<object> UnproxyAsync(object entity)
    {
        if (Session.PersistenceContext.ReassociateIfUninitializedProxy(entity))
        {
            await InitializeAsync(entity).ConfigureAwait(false);
        }

        return Proxies.Unwrap(entity);
    }

    public async ValueTask<object?> GetAsync(IEntityPersister persister, object id) =>
        IsAsync
            ? await ((ISession)Session).GetAsync(persister.EntityName, id, CancellationToken).ConfigureAwait(false)
            : ((ISession)Session).Get(persister.EntityName, id);

    public ValueTask DeleteAsync(object entity)
    {
        var session = (ISession)Session;
        return DoAsync(() => session.Delete(entity), token => session.DeleteAsync(entity, token));
    }

    public ValueTask<DbDataReader> QueryAsync(ManagedCommand command, string sql)
    {
        command.CommandText = sql;
        return command.Runner.QueryAsync(command, IsAsync, CancellationToken);
    }

    public async ValueTask<bool> ReadAsync(DbDataReader rows) =>
        IsAsync ? await rows.ReadAsync(CancellationToken).ConfigureAwait(false) : rows.Read();

    /// <summary>Runs the synchronous or the asynchronous form of an operation, whichever this call needs.</summary>
    public ValueTask DoAsync(Action now, Func<CancellationToken, Task> later)
    {
        if (IsAsync)
        {
            return new ValueTask(later(CancellationToken));
        }

        now();
        return default;
    }
}
