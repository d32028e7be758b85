using System.Collections.Concurrent;
using NHibernate.Mapping;
using OrmPatterns.NH.Features.Filters;
using OrmPatterns.NH.Mapping;

namespace OrmPatterns.NH.Features.Tenancy;

/// <summary>The plain members, such as <c>int TicketId</c>, whose column the maps also read as a foreign key to a tenant's row.</summary>
internal sealed class ForeignKeyMembers : ConcurrentDictionary<string, (MappedMember Member, ReferenceTarget Target)[]>
{
    public static (MappedMember Member, ReferenceTarget Target)[] Of(
        MappingModel model,
        TenantFilter tenancy,
        string entityName
    )
    {
        var cache = model.Feature<ForeignKeyMembers>();
        if (!cache.TryGetValue(entityName, out var members))
        {
            members = [.. Find(model, tenancy, entityName)];
            cache[entityName] = members;
        }

        return members;
    }

    private static IEnumerable<(MappedMember, ReferenceTarget)> Find(
        MappingModel model,
        TenantFilter tenancy,
        string entityName
    ) =>
        from member in model.MembersOf(entityName)
        where member is { IsWritten: true, IsKey: false, Value: not (ToOne or Any or Collection) }
        from target in TargetsOf(member.Value, model.MembersOf(entityName)).Distinct()
        where tenancy.Covers(model.Configuration.GetClassMapping(target.EntityName))
        select (member, target);

    /// <summary>A reference need not have a foreign key, and a collection has only that.</summary>
    private static IEnumerable<ReferenceTarget> TargetsOf(IValue plain, MappedMember[] members)
    {
        var byKeys =
            from key in plain.Table.ForeignKeyIterator
            where key.IsReferenceToPrimaryKey && key.Columns.SequenceEqual(plain.ColumnIterator)
            select new ReferenceTarget(key.ReferencedEntityName, UniqueMember: null);
        var byReferences =
            from reference in members.Select(member => member.Value).OfType<ManyToOne>()
            where reference.Table == plain.Table && reference.ColumnIterator.SequenceEqual(plain.ColumnIterator)
            select new ReferenceTarget(reference.ReferencedEntityName, reference.ReferencedPropertyName);
        return byKeys.Concat(byReferences);
    }
}
