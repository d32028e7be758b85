using FluentNHibernate.Mapping;

namespace Catalogue.Associations.LegacyJoin;

public sealed class CompanyMap : ClassMap<Company>
{
    public CompanyMap()
    {
        SchemaAction.Validate();
        Id(x => x.Id).GeneratedBy.Assigned();
        Map(x => x.Name);
        References(x => x.Contact, "employee_id");
    }
}

public sealed class EmployeeMap : ClassMap<Employee>
{
    public EmployeeMap()
    {
        SchemaAction.Validate();
        Id(x => x.Id).GeneratedBy.Assigned();
        Map(x => x.Name);
        HasMany(x => x.Companies).KeyColumn("employee_id").Inverse();
    }
}
