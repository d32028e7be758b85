using NHibernate.Engine;
using NHibernate.Mapping;
using NHibernate.Type;
using OrmPatterns.NH.Features.Filters;
using OrmPatterns.NH.Mapping;
using OrmPatterns.NH.Querying;

namespace OrmPatterns.NH.Features.ExtensionFields;

/// <summary>Keeps a tenant from the field definitions and the values of other tenants.</summary>
internal sealed class FieldTenancy(MappingModel model, PersistentClass owner, Property? scope)
{
    private TenantFilter? Tenancy => model.Filters.OfType<TenantFilter>().SingleOrDefault();

    /// <summary>The only scope that the session may see. Null unless the scope is the tenant itself.</summary>
    public object? OwnScope(ISessionImplementor session)
    {
        if (Tenancy is not { } tenancy || !tenancy.Covers(owner))
        {
            return null;
        }

        var isTenant = tenancy.MemberOf(owner).Property == scope;
        return isTenant ? tenancy.RequireTenant(session, owner.EntityName) : null;
    }

    /// <summary>Refuses a scope that is another tenant, or a row of another tenant.</summary>
    public async ValueTask CheckScopeAsync(QueryContext context, object? requested)
    {
        if (Tenancy is not { } tenancy)
        {
            return;
        }

        var session = context.Session;
        if (tenancy.Covers(owner))
        {
            tenancy.RequireTenant(session, owner.EntityName);
        }

        if (requested is null)
        {
            return;
        }

        var isForeign = OwnScope(session) is { } tenant && !tenant.Equals(requested);
        if (!isForeign && scope?.Value is ManyToOne reference)
        {
            var target = EntityModel.Find(session.Factory, reference.ReferencedEntityName)!;
            isForeign = await tenancy
                .HidesAnyAsync(context, target, [target.IdParts.Split(requested)])
                .ConfigureAwait(false);
        }

        if (isForeign)
        {
            throw HiddenRowException.AllTenants(
                $"The scope of these fields of {Names.Short(owner.EntityName)} is another tenant's."
            );
        }
    }

    /// <summary>A field that tenants share can be changed by one of them only while no other has a value in it.</summary>
    public async ValueTask CheckValuesAsync(
        QueryContext context,
        FieldStore store,
        string where,
        (IType, object?)[] values
    )
    {
        var persister = context.Session.Factory.GetEntityPersister(owner.EntityName);
        if (Tenancy?.ConditionOn(persister, context.Session) is not (var condition, [var tenant]))
        {
            return;
        }

        var key = string.Join(", ", owner.RootClazz.Key.ColumnIterator.Select(column => column.GetText(model.Dialect)));
        var tables = owner
            .RootClazz.SubclassClosureIterator.Where(entity => entity is RootClass or UnionSubclass)
            .Select(entity => entity.Table);
        var sql = new FilteredSql(context.Session).Append($"select 1 from {store.ValueTable} {where}", values);
        foreach (var table in tables.Where(table => table.IsPhysicalTable))
        {
            sql.Append(
                $" and ({store.Keys}) not in (select {key} from {model.SqlName(table)} where 1 = 1{condition})",
                tenant
            );
        }

        var foreignValues = await sql.Append(" limit 1").ReadAsync(context).ConfigureAwait(false);
        if (foreignValues.Count > 0)
        {
            throw HiddenRowException.AllTenants(
                $"Other tenants have values in this field of {Names.Short(owner.EntityName)}."
            );
        }
    }
}
