using System.Runtime.CompilerServices;
using NHibernate.Engine;
using NHibernate.Param;
using NHibernate.SqlCommand;
using OrmPatterns.NH.Storage.Providers;

namespace OrmPatterns.NH.Querying;

/// <summary>Lets a collection that is mapped with <c>Fetch.Subselect()</c> load for all entities of a result at once, by their ids.</summary>
internal static class Subselects
{
    private const string Alias = "owner_";

    public static void Register(RowLayout layout, List<object?[]> rows, ISessionImplementor session)
    {
        foreach (var (index, slot) in layout.Slots.Index())
        {
            if (slot.Entity is not int place || !layout.Entities[place].Persister.HasSubselectLoadableCollections)
            {
                continue;
            }

            var entity = layout.Entities[place].Entity.Model;
            var keys = rows.Select(row => row[index])
                .OfType<object>()
                .Select(owner => session.GenerateEntityKey(session.GetContextEntityIdentifier(owner), entity.Persister))
                .ToHashSet();
            if (keys.Count > 1)
            {
                var fetch = new SubselectFetch(Alias, entity.Persister, QueryOf(entity, keys), keys);
                foreach (var key in keys)
                {
                    session.PersistenceContext.BatchFetchQueue.AddSubselect(key, fetch);
                }
            }
        }
    }

    private static QueryParameters QueryOf(EntityModel entity, HashSet<EntityKey> keys)
    {
        var persister = entity.Persister;
        var list = new PositionalParameterSpecification(1, 0, 0) { ExpectedType = KeyList.ParameterType };
        var placeholder = NHibernate.SqlCommand.Parameter.Placeholder;
        placeholder.BackTrack = list.GetIdsForBackTrack(entity.Factory).First();
        var from =
            $"{persister.FromTableFragment(Alias)}{persister.FromJoinFragment(Alias, innerJoin: true, includeSubclasses: false)}";
        var columns = string.Join(", ", persister.ToIdentifierColumns(Alias));

        var query = new QueryParameters(
            [KeyList.ParameterType],
            [entity.IdParts.ListOf(keys.Select(key => entity.IdParts.Split(key.Identifier)))],
            new Dictionary<string, TypedValue>(),
            collectionKeys: null
        );
        SetSql(
            query,
            new SqlString($"select 1 from {from} where {SqlFunctions.InKeyList}(", placeholder, $", {columns})")
        );
        SetParameters(query, [list]);
        return query;
    }

    [UnsafeAccessor(UnsafeAccessorKind.Method, Name = "set_ProcessedSql")]
    private static extern void SetSql(QueryParameters query, SqlString sql);

    [UnsafeAccessor(UnsafeAccessorKind.Method, Name = "set_ProcessedSqlParameters")]
    private static extern void SetParameters(QueryParameters query, IEnumerable<IParameterSpecification> parameters);
}
