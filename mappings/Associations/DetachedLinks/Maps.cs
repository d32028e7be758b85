using FluentNHibernate.Mapping;
using OrmPatterns.NH;

namespace Catalogue.Associations.DetachedLinks;

public sealed class EmployeeMap : ClassMap<Employee>
{
    public EmployeeMap()
    {
        Id(x => x.Id);
        Map(x => x.Name);
        HasMany(x => x.Assignments).KeyColumn("EmployeeId").Inverse().Cascade.AllDeleteOrphan();
    }
}

public sealed class TerritoryMap : ClassMap<Territory>
{
    public TerritoryMap()
    {
        Id(x => x.Id);
        Map(x => x.Name);
    }
}

public sealed class RoleMap : ClassMap<Role>
{
    public RoleMap()
    {
        Id(x => x.Id);
        Map(x => x.Name);
    }
}

public sealed class AssignmentMap : ClassMap<Assignment>
{
    public AssignmentMap()
    {
        this.CompositeKey(x => x.Id, key => key.CascadeSave(id => id.Territory));
        References(x => x.Role, "RoleId").Not.Nullable();
    }
}
