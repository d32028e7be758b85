using NHibernate.Cache;
using NHibernate.Engine;
using NHibernate.Mapping;
using NHibernate.Persister.Entity;
using NHibernate.SqlCommand;
using OrmPatterns.NH.Querying;
using OrmPatterns.NH.Storage.Providers;

namespace OrmPatterns.NH.Features.Persisters;

/// <summary>NHibernate's persister for a hierarchy in a table for each subclass, with the rules of <see cref="EntityWriter"/>.</summary>
internal sealed class JoinedSubclassPersister : JoinedSubclassEntityPersister, IEntityPersister, IUniqueKeyLoadable
{
    private readonly EntityWriter _writer;

    public JoinedSubclassPersister(
        PersistentClass mapping,
        ICacheConcurrencyStrategy cache,
        ISessionFactoryImplementor factory,
        IMapping types
    )
        : base(mapping, cache, factory, types) =>
        _writer = new EntityWriter(
            this,
            GetTableName,
            GetKeyColumns,
            j => customSQLUpdate[j] is not null,
            j => customSQLDelete[j] is not null,
            DeleteStatements
        );

    void IEntityPersister.Delete(object id, object version, object obj, ISessionImplementor session) =>
        _writer
            .DeleteAsync(new QueryContext(session, IsAsync: false, default), id, version, obj)
            .GetResultSynchronously();

    Task IEntityPersister.DeleteAsync(
        object id,
        object version,
        object obj,
        ISessionImplementor session,
        CancellationToken cancellationToken
    ) => _writer.DeleteAsync(new QueryContext(session, IsAsync: true, cancellationToken), id, version, obj).AsTask();

    object? IUniqueKeyLoadable.LoadByUniqueKey(string propertyName, object uniqueKey, ISessionImplementor session) =>
        _writer.NullIfOtherTenant(LoadByUniqueKey(propertyName, uniqueKey, session), session);

    async Task<object?> IUniqueKeyLoadable.LoadByUniqueKeyAsync(
        string propertyName,
        object uniqueKey,
        ISessionImplementor session,
        CancellationToken cancellationToken
    ) =>
        _writer.NullIfOtherTenant(
            await LoadByUniqueKeyAsync(propertyName, uniqueKey, session, cancellationToken).ConfigureAwait(false),
            session
        );

    protected override void UpdateOrInsert(
        object id,
        object[] fields,
        object[] oldFields,
        object rowId,
        bool[] includeProperty,
        int j,
        object oldVersion,
        object obj,
        SqlCommandInfo sql,
        ISessionImplementor session
    ) =>
        base.UpdateOrInsert(
            id,
            fields,
            oldFields,
            rowId,
            includeProperty,
            j,
            oldVersion,
            obj,
            _writer.Update(sql, j, session),
            session
        );

    protected override Task UpdateOrInsertAsync(
        object id,
        object[] fields,
        object[] oldFields,
        object rowId,
        bool[] includeProperty,
        int j,
        object oldVersion,
        object obj,
        SqlCommandInfo sql,
        ISessionImplementor session,
        CancellationToken cancellationToken
    ) =>
        base.UpdateOrInsertAsync(
            id,
            fields,
            oldFields,
            rowId,
            includeProperty,
            j,
            oldVersion,
            obj,
            _writer.Update(sql, j, session),
            session,
            cancellationToken
        );

    private SqlCommandInfo[] DeleteStatements(object[]? state) =>
        state is null ? SqlDeleteStrings : GenerateSQLDeleteStrings(state);
}
