using NHibernate.Cache;
using NHibernate.Collection;
using NHibernate.Engine;
using NHibernate.Mapping;
using NHibernate.Persister.Collection;
using OrmPatterns.NH.Mapping;
using OrmPatterns.NH.Querying;
using OrmPatterns.NH.Storage.Providers;

namespace OrmPatterns.NH.Features.Filters;

/// <summary>A many-to-many of a filtered class. <see cref="FilteredRole"/> does the work.</summary>
internal sealed class FilteredLinksPersister
    : BasicCollectionPersister,
        ICollectionPersister,
        IFilteredCollectionPersister
{
    private readonly FilteredRole _rows;

    public FilteredLinksPersister(
        Collection collection,
        ICacheConcurrencyStrategy cache,
        ISessionFactoryImplementor factory
    )
        : base(collection, cache, factory) =>
        _rows = new FilteredRole(this, collection, PerformInsert, PerformInsertAsync);

    public bool HidesElements(ISessionImplementor session) => IsAffectedByEnabledFilters(session);

    bool ICollectionPersister.IsAffectedByEnabledFilters(ISessionImplementor session) => _rows.ReportsFiltered(session);

    void ICollectionPersister.Remove(object id, ISessionImplementor session) =>
        _rows.RemoveAsync(new QueryContext(session, IsAsync: false, default), id).GetResultSynchronously();

    Task ICollectionPersister.RemoveAsync(
        object id,
        ISessionImplementor session,
        CancellationToken cancellationToken
    ) => _rows.RemoveAsync(new QueryContext(session, IsAsync: true, cancellationToken), id).AsTask();

    void ICollectionPersister.Recreate(IPersistentCollection collection, object key, ISessionImplementor session) =>
        _rows
            .RecreateAsync(new QueryContext(session, IsAsync: false, default), collection, key)
            .GetResultSynchronously();

    Task ICollectionPersister.RecreateAsync(
        IPersistentCollection collection,
        object key,
        ISessionImplementor session,
        CancellationToken cancellationToken
    ) => _rows.RecreateAsync(new QueryContext(session, IsAsync: true, cancellationToken), collection, key).AsTask();

    int ICollectionPersister.GetSize(object key, ISessionImplementor session) => _rows.GetSize(key, session);

    bool ICollectionPersister.ElementExists(object key, object element, ISessionImplementor session) =>
        _rows.ElementExists(key, element, session);
}

/// <summary>A one-to-many of a filtered class. <see cref="FilteredRole"/> does the work.</summary>
internal sealed class FilteredChildrenPersister : OneToManyPersister, ICollectionPersister, IFilteredCollectionPersister
{
    private readonly FilteredRole _rows;

    public FilteredChildrenPersister(
        Collection collection,
        ICacheConcurrencyStrategy cache,
        ISessionFactoryImplementor factory
    )
        : base(collection, cache, factory) =>
        _rows = new FilteredRole(this, collection, PerformInsert, PerformInsertAsync);

    public bool HidesElements(ISessionImplementor session) => IsAffectedByEnabledFilters(session);

    bool ICollectionPersister.IsAffectedByEnabledFilters(ISessionImplementor session) => _rows.ReportsFiltered(session);

    void ICollectionPersister.Remove(object id, ISessionImplementor session) =>
        _rows.RemoveAsync(new QueryContext(session, IsAsync: false, default), id).GetResultSynchronously();

    Task ICollectionPersister.RemoveAsync(
        object id,
        ISessionImplementor session,
        CancellationToken cancellationToken
    ) => _rows.RemoveAsync(new QueryContext(session, IsAsync: true, cancellationToken), id).AsTask();

    void ICollectionPersister.Recreate(IPersistentCollection collection, object key, ISessionImplementor session) =>
        _rows
            .RecreateAsync(new QueryContext(session, IsAsync: false, default), collection, key)
            .GetResultSynchronously();

    Task ICollectionPersister.RecreateAsync(
        IPersistentCollection collection,
        object key,
        ISessionImplementor session,
        CancellationToken cancellationToken
    ) => _rows.RecreateAsync(new QueryContext(session, IsAsync: true, cancellationToken), collection, key).AsTask();

    int ICollectionPersister.GetSize(object key, ISessionImplementor session) => _rows.GetSize(key, session);

    bool ICollectionPersister.ElementExists(object key, object element, ISessionImplementor session) =>
        _rows.ElementExists(key, element, session);
}
