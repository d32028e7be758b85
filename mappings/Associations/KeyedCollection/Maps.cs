using FluentNHibernate.Mapping;

namespace Catalogue.Associations.KeyedCollection;

public sealed class DepartmentMap : ClassMap<Department>
{
    public DepartmentMap()
    {
        Id(x => x.Id).GeneratedBy.Assigned();
        HasMany<string, Employee>(x => x.Employees)
            .KeyColumn("DepartmentId")
            .AsMap(employee => employee.Mobile)
            .Inverse()
            .Cascade.AllDeleteOrphan();
    }
}

public sealed class EmployeeMap : ClassMap<Employee>
{
    public EmployeeMap()
    {
        Id(x => x.Id);
        References(x => x.Department, "DepartmentId").Not.Nullable().UniqueKey("UX_Employee_Mobile");
        Map(x => x.Mobile).Not.Nullable().UniqueKey("UX_Employee_Mobile");
        Map(x => x.Name);
    }
}
