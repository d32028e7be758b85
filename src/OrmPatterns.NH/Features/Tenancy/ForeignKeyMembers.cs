using System.Collections.Concurrent;
using NHibernate.Mapping;
using OrmPatterns.NH.Features.Filters;
using OrmPatterns.NH.Mapping;

namespace OrmPatterns.NH.Features.Tenancy;

/// <summary>The plain members, such as <c>int TicketId</c>, whose column the maps also read as a foreign key to a tenant's row.</summary>
internal sealed class ForeignKeyMembers : ConcurrentDictionary<string, (MappedMember Member, string Target)[]>
{
    public static (MappedMember Member, string Target)[] Of(MappingModel model, TenantFilter tenancy, string entityName)
    {
        var cache = model.Feature<ForeignKeyMembers>();
        if (!cache.TryGetValue(entityName, out var members))
        {
            members = [.. Find(model, tenancy, entityName)];
            cache[entityName] = members;
        }

        return members;
    }

    private static IEnumerable<(MappedMember, string)> Find(
        MappingModel model,
        TenantFilter tenancy,
        string entityName
    ) =>
        from member in model.MembersOf(entityName)
        where member is { IsWritten: true, IsKey: false, Value: not (ToOne or Any or Collection) }
        from key in member.Value.Table.ForeignKeyIterator
        where key.IsReferenceToPrimaryKey && key.Columns.SequenceEqual(member.Value.ColumnIterator)
        where tenancy.Covers(model.Configuration.GetClassMapping(key.ReferencedEntityName))
        select (member, key.ReferencedEntityName);
}
