using System.Linq.Expressions;
using NHibernate;
using NHibernate.Linq;
using OrmPatterns.NH.Querying;
using OrmPatterns.NH.Sessions.UnitsOfWork;

namespace OrmPatterns.NH.Features.Bulk;

/// <summary>
/// Finds the keys of the rows that a bulk update or delete will change. A query does that first, because only a query
/// can join and is sure to be filtered.
/// </summary>
internal static class MatchingKeys
{
    /// <summary>Locks the rows, so that they still match when they are changed.</summary>
    public static async Task<List<object?[]>> LockAsync(
        EntityModel entity,
        IQueryable matching,
        CancellationToken cancellationToken
    )
    {
        // A union of tables cannot be locked.
        var isUnion =
            entity.Persister is NHibernate.Persister.Entity.UnionSubclassEntityPersister { HasSubclasses: true };
        var locked = isUnion
            ? matching.Expression
            : QueryMarkers.Operator(
                nameof(QueryMarkers.LockRows),
                matching.Expression,
                Expression.Constant(LockMode.Upgrade)
            );
        var keys = QueryCalls.Select(locked, row => QueryCalls.Row(entity.Id.Leaves.Select(leaf => leaf.On(row))));
        return await matching
            .Provider.CreateQuery<object?[]>(keys)
            .ToListAsync(cancellationToken)
            .ConfigureAwait(false);
    }
}

/// <summary>Changes all rows that match a predicate.</summary>
internal static class BulkUpdate
{
    public static async Task<int> RunAsync<T>(
        UnitOfWork unit,
        EntityModel entity,
        Expression<Func<T, bool>> predicate,
        Func<UpdateBuilder<T>, UpdateBuilder<T>> changes,
        CancellationToken cancellationToken
    )
    {
        // A further flush would tell the observers that the rows have changed before they have.
        var query = unit.Session.Query<T>().WithOptions(options => options.SetFlushMode(FlushMode.Manual));
        await unit.Session.FlushAsync(cancellationToken).ConfigureAwait(false);
        var keys = await MatchingKeys
            .LockAsync(entity, query.Where(predicate), cancellationToken)
            .ConfigureAwait(false);
        if (keys.Count == 0)
        {
            return 0;
        }

        var context = QueryContext.Of(unit.Session, cancellationToken);
        var observers = unit.Source.Model.Feature<BulkObservers>();
        await observers.ChangingAsync(context, entity.Persister.RootEntityName, keys).ConfigureAwait(false);

        var update = changes(
            query
                .Provider.CreateQuery<T>(QueryMarkers.WithIds(query.Expression, Expression.Constant(keys)))
                .UpdateBuilder()
        );
        var updating = entity.Persister.IsVersioned
            ? update.UpdateVersionedAsync(cancellationToken)
            : update.UpdateAsync(cancellationToken);
        var count = await updating.ConfigureAwait(false);
        await observers.FinishedAsync(context).ConfigureAwait(false);

        return count;
    }
}
