using NHibernate;
using NHibernate.Engine;
using NHibernate.Mapping;
using NHibernate.Persister.Entity;
using NHibernate.SqlCommand;
using OrmPatterns.NH.Features.Filters;
using OrmPatterns.NH.Mapping;
using OrmPatterns.NH.Querying;
using OrmPatterns.NH.Sessions.Connections;

namespace OrmPatterns.NH.Features.Persisters;

/// <summary>Puts the tenant into the WHERE of an entity's updates and deletes.</summary>
/// <param name="persister">The persister. The other parameters are its protected members, by the number of a table.</param>
/// <param name="tableName">The name of a table.</param>
/// <param name="keyColumns">Its key.</param>
/// <param name="hasOwnUpdate">Whether the map has its own update statement for it.</param>
/// <param name="hasOwnDelete">Whether the map has its own delete statement for it.</param>
/// <param name="deleteStatements">The statements for all tables, given the loaded state if the lock compares that.</param>
internal sealed class EntityWriter(
    AbstractEntityPersister persister,
    Func<int, string> tableName,
    Func<int, string[]> keyColumns,
    Func<int, bool> hasOwnUpdate,
    Func<int, bool> hasOwnDelete,
    Func<object[]?, SqlCommandInfo[]> deleteStatements
)
{
    private TenantFilter? Tenancy =>
        QueryCatalog.Of(persister.Factory).Model.Filters.OfType<TenantFilter>().SingleOrDefault();

    /// <summary>Gives the library's persisters to the classes of tenants, and to those with an optional table.</summary>
    public static void Install(MappingModel model)
    {
        var tenancy = model.Filters.OfType<TenantFilter>().SingleOrDefault();
        foreach (var root in model.Configuration.ClassMappings.OfType<RootClass>())
        {
            var hasTenant = tenancy?.Covers(root) == true;
            var hasOptionalTable = root.SubclassJoinClosureIterator.Any(join =>
                join is { IsOptional: true, IsInverse: false }
            );
            if (!hasTenant && !hasOptionalTable)
            {
                continue;
            }

            // A subclass inherits the persister of its base class, so all are read before any is replaced.
            var persisters = root
                .SubclassClosureIterator.Select(entity => (entity, entity.EntityPersisterClass))
                .ToList();
            foreach (var (entity, mapped) in persisters)
            {
                var replacement = Replacement(mapped ?? typeof(SingleTableEntityPersister));
                if (replacement is null && hasTenant)
                {
                    throw new MappingException(
                        $"AddTenancy needs NHibernate's own persister for {Names.Short(entity.EntityName)}. Remove {mapped!.Name} from its map."
                    );
                }

                entity.EntityPersisterClass = replacement ?? mapped;
            }
        }
    }

    public SqlCommandInfo Update(SqlCommandInfo sql, int table, ISessionImplementor session) =>
        hasOwnUpdate(table) ? sql : WithTenant(sql, table, session);

    public async ValueTask DeleteAsync(QueryContext context, object id, object version, object entity)
    {
        var session = context.Session;
        var comparesState =
            !persister.IsVersioned && persister.EntityMetamodel.OptimisticLockMode > Versioning.OptimisticLock.Version;
        var state = comparesState ? session.PersistenceContext.GetEntry(entity)?.LoadedState : null;
        foreach (var (table, statement) in deleteStatements(state).Index().Reverse())
        {
            var sql = hasOwnDelete(table) ? statement : WithTenant(statement, table, session);
            await context
                .DoAsync(
                    () => persister.Delete(id, version, table, entity, sql, session, state),
                    token => persister.DeleteAsync(id, version, table, entity, sql, session, state, token)
                )
                .ConfigureAwait(false);
        }
    }

    /// <summary>
    /// Returns null for an entity of another tenant. It is for loads by a unique key, which raise no event for
    /// <see cref="StrictLoads"/>.
    /// </summary>
    public object? NullIfOtherTenant(object? entity, ISessionImplementor session)
    {
        if (entity is null || Tenancy is not { } tenancy)
        {
            return entity;
        }

        return StrictLoads.IsOfOtherTenant(tenancy, session, Proxies.Unwrap(entity)) ? null : entity;
    }

    private static Type? Replacement(Type stock) =>
        stock.Name switch
        {
            nameof(SingleTableEntityPersister) => typeof(SingleTablePersister),
            nameof(JoinedSubclassEntityPersister) => typeof(JoinedSubclassPersister),
            nameof(UnionSubclassEntityPersister) => typeof(UnionSubclassPersister),
            _ => null,
        };

    private SqlCommandInfo WithTenant(SqlCommandInfo sql, int table, ISessionImplementor session)
    {
        if (sql is null || Tenancy?.ConditionOn(persister, session) is not (var condition, [var (type, tenant)]))
        {
            return sql!;
        }

        if (table > 0)
        {
            var match = keyColumns(0)
                .Zip(keyColumns(table), (root, joined) => $"root_.{root} = {tableName(table)}.{joined}");
            condition =
                $" and exists (select 1 from {tableName(0)} root_ where {string.Join(" and ", match)}{condition})";
        }

        // NHibernate binds the parameters that it knows of, which come first.
        return new SqlCommandInfo(
            sql.Text.Append(SqlString.Parse(condition)),
            [.. sql.ParameterTypes, BoundSqlType.Of(type, tenant, session)]
        );
    }
}
