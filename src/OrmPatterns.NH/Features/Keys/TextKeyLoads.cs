using NHibernate.Cfg;
using NHibernate.Engine;
using NHibernate.Event;
using NHibernate.Event.Default;
using NHibernate.Persister.Entity;

namespace OrmPatterns.NH.Features.Keys;

/// <summary>
/// A batch matches its rows to ids in .NET, so it misses one that the database finds equal, as under a collation that ignores
/// case. Such an id is looked up again by itself.
/// </summary>
internal sealed class TextKeyLoads : DefaultLoadEventListener
{
    public static void Install(Configuration configuration) =>
        configuration.EventListeners.LoadEventListeners = Array.ConvertAll(
            configuration.EventListeners.LoadEventListeners,
            listener => listener.GetType() == typeof(DefaultLoadEventListener) ? new TextKeyLoads() : listener
        );

    protected override object? LoadFromDatasource(
        LoadEvent @event,
        IEntityPersister persister,
        EntityKey keyToLoad,
        LoadType options
    )
    {
        var isBatched = IsBatchedText(@event, persister);
        var entity = base.LoadFromDatasource(@event, persister, keyToLoad, options);
        if (entity is not null || !isBatched)
        {
            return entity;
        }

        @event.Session.PersistenceContext.BatchFetchQueue.Clear();
        return base.LoadFromDatasource(@event, persister, keyToLoad, options);
    }

    protected override async Task<object?> LoadFromDatasourceAsync(
        LoadEvent @event,
        IEntityPersister persister,
        EntityKey keyToLoad,
        LoadType options,
        CancellationToken cancellationToken
    )
    {
        var isBatched = IsBatchedText(@event, persister);
        var entity = await base.LoadFromDatasourceAsync(@event, persister, keyToLoad, options, cancellationToken)
            .ConfigureAwait(false);
        if (entity is not null || !isBatched)
        {
            return entity;
        }

        @event.Session.PersistenceContext.BatchFetchQueue.Clear();
        return await base.LoadFromDatasourceAsync(@event, persister, keyToLoad, options, cancellationToken)
            .ConfigureAwait(false);
    }

    private static bool IsBatchedText(LoadEvent load, IEntityPersister persister) =>
        load.EntityId is string
        && persister.IsBatchLoadable
        && load.Session.PersistenceContext.BatchFetchQueue.GetEntityBatch(persister, load.EntityId, batchSize: 2)[1]
            is not null;
}
