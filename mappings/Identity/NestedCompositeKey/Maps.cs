using FluentNHibernate.Mapping;
using OrmPatterns.NH;

namespace Catalogue.Identity.NestedCompositeKey;

public sealed class CompanyMap : ClassMap<Company>
{
    public CompanyMap()
    {
        this.CompositeKey(x => x.Id);
        Map(x => x.Name);
        HasMany(x => x.Employees)
            .KeyColumns.Add("Tenant", "CompanyFieldName", "Number")
            .Inverse()
            .Cascade.AllDeleteOrphan();
    }
}

public sealed class EmployeeMap : ClassMap<Employee>
{
    public EmployeeMap()
    {
        this.CompositeKey(x => x.Id);
        Map(x => x.Name);
    }
}
