using System.Linq.Expressions;
using NHibernate;
using NHibernate.Linq;
using OrmPatterns.NH.Querying;
using OrmPatterns.NH.Sessions.UnitsOfWork;

namespace OrmPatterns.NH.Features.Bulk;

/// <summary>Finds the rows of set-based work first, as only a query can join, and is sure to be filtered.</summary>
internal static class MatchingKeys
{
    /// <summary>Locks the rows, so that they still match when they are changed.</summary>
    public static async Task<List<object?[]>> LockAsync(
        EntityModel entity,
        IQueryable matching,
        CancellationToken cancellationToken
    )
    {
        var provider = UserQuery.ProviderOf(matching);
        var keys = QueryCalls.Select(matching.Expression, row =>
            QueryCalls.Row(entity.Id.Leaves.Select(leaf => SqlOperators.Value(leaf.On(row))))
        );

        // A union of tables cannot be locked.
        var isUnion =
            entity.Persister is NHibernate.Persister.Entity.UnionSubclassEntityPersister { HasSubclasses: true };
        var query = new RowQuery(entity.Name, session => provider.Prepare(session, keys))
        {
            Entity = entity,
            Lock = isUnion ? null : LockMode.Upgrade,
        };
        return await new QueryExecutor(new QueryContext(provider.Session, IsAsync: true, cancellationToken), query)
            .ListAsync<object?[]>()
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
        var all = unit.Session.Query<T>();
        await unit.Session.FlushAsync(cancellationToken).ConfigureAwait(false);
        var keys = await MatchingKeys.LockAsync(entity, all.Where(predicate), cancellationToken).ConfigureAwait(false);
        if (keys.Count == 0)
        {
            return 0;
        }

        var (context, observers) = (
            QueryContext.Of(unit.Session, cancellationToken),
            unit.Source.Model.Part<BulkObservers>()
        );
        await observers.ChangingAsync(context, entity.Persister.RootEntityName, keys).ConfigureAwait(false);
        var list = new Slots([], isKept: false).Add(KeyList.ParameterType, _ => entity.IdParts.ListOf(keys));
        var update = changes(all.Provider.CreateQuery<T>(SqlOperators.WithIds(all.Expression, list)).UpdateBuilder());
        var count = await (
            entity.Persister.IsVersioned
                ? update.UpdateVersionedAsync(cancellationToken)
                : update.UpdateAsync(cancellationToken)
        ).ConfigureAwait(false);
        await observers.FinishedAsync(context).ConfigureAwait(false);
        await new StaleObjects(context, entity.Persister.QuerySpaces.ToHashSet()).ReloadAsync().ConfigureAwait(false);
        return count;
    }
}
