using NHibernate.Engine;
using NHibernate.Mapping;
using NHibernate.Persister.Entity;
using NHibernate.Type;
using OrmPatterns.NH.Features.Filters;
using OrmPatterns.NH.Mapping;
using OrmPatterns.NH.Querying;
using OrmPatterns.NH.Storage.Providers;

namespace OrmPatterns.NH.Features.Bulk;

/// <summary>Marks rows as deleted by their keys, in place of a delete by query or in bulk.</summary>
internal sealed class BulkMarks(MappingModel model) : IDeleteReplacement
{
    /// <summary>Sends one statement for each table, and returns the number of rows that it has marked.</summary>
    public static async ValueTask<int> MarkAsync(
        QueryContext context,
        MappingModel model,
        EntityModel root,
        IEnumerable<object?[]> keys,
        DateTimeOffset now
    )
    {
        var session = context.Session;
        var persister = root.Persister;
        if (SoftDeleteFilter.Marking(model, session, root.Type) is not { } filter)
        {
            return 0;
        }

        var entity = model.Configuration.GetClassMapping(persister.EntityName);
        var tenant = model.Filters.OfType<TenantFilter>().SingleOrDefault()?.ConditionOn(persister, session)
            ?? ("", []);
        var key = string.Join(", ", entity.Key.ColumnIterator.Select(column => column.GetText(model.Dialect)));
        var count = 0;
        var tables = entity
            .SubclassClosureIterator.Where(mapping => mapping is RootClass or UnionSubclass)
            .Select(mapping => mapping.Table)
            .Where(table => table.IsPhysicalTable);
        foreach (var table in tables)
        {
            var sql = new FilteredSql(session).Append(
                $"update {model.SqlName(table)} set {filter.ColumnOf(entity).GetQuotedName(model.Dialect)} = ?",
                (filter.MemberOf(entity).Type, filter.MarkAt(now))
            );
            AppendVersion(sql, persister, session);
            count += await sql.Append(
                    $" where {SqlFunctions.InKeyList}(?, {key})",
                    (KeyList.ParameterType, root.IdParts.ListOf(keys))
                )
                .Append($" and {filter.LiveSql(entity)}{tenant.Sql}", tenant.Values)
                .ExecuteAsync(context)
                .ConfigureAwait(false);
        }

        return count;
    }

    public bool AppliesTo(ISessionImplementor session, Type entity) =>
        session
            .Factory.GetImplementors(entity.FullName)
            .Select(session.Factory.TryGetEntityPersister)
            .Select(persister => persister?.MappedClass)
            .Append(entity)
            .Any(type => SoftDeleteFilter.Marking(model, session, type) is not null);

    public ValueTask<int> RunAsync(QueryContext context, EntityModel entity, List<object?[]> keys) =>
        new BulkDelete(context, model, entity).RunAsync(keys, areVisible: true);

    public async ValueTask<int> RunAsync(QueryContext context, IEnumerable<object> entities)
    {
        var factory = context.Session.Factory;
        var count = 0;
        var hierarchies = entities.GroupBy(entity =>
            context.Session.PersisterOf(Proxies.Unwrap(entity)).RootEntityName
        );
        foreach (var hierarchy in hierarchies)
        {
            var root = EntityModel.Find(factory, hierarchy.Key)!;
            count += await RunAsync(context, root, [.. hierarchy.Select(root.KeyOf).Distinct(KeyParts.Comparer)])
                .ConfigureAwait(false);
        }

        return count;
    }

    private static void AppendVersion(FilteredSql sql, AbstractEntityPersister persister, ISessionImplementor session)
    {
        if (!persister.IsVersioned || persister.IsVersionPropertyGenerated)
        {
            return;
        }

        var column = persister.VersionColumnName;
        if (TypeMappings.IsInteger(persister.VersionType) && persister.VersionType is not TicksType)
        {
            sql.Append($", {column} = {column} + 1");
        }
        else
        {
            sql.Append($", {column} = ?", (persister.VersionType, persister.VersionType.Seed(session)));
        }
    }
}
