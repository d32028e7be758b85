using FluentNHibernate.Mapping;
using OrmPatterns.NH;

namespace Catalogue.Dynamic.ExtensionFields;

public sealed class OwnerMap : ClassMap<Owner>
{
    public OwnerMap()
    {
        Id(x => x.Id).GeneratedBy.Assigned();
    }
}

public sealed class CompanyMap : ClassMap<Company>
{
    public CompanyMap()
    {
        Id(x => x.Id).GeneratedBy.Assigned();
        Version(x => x.Version);
        References(x => x.Owner, "OwnerId");
        this.ExtensionFields(x => x.Fields, scope: x => x.Owner);
    }
}

public sealed class EmployeeMap : ClassMap<Employee>
{
    public EmployeeMap()
    {
        Id(x => x.Id).GeneratedBy.Assigned();
        References(x => x.Company, "CompanyId");
    }
}
