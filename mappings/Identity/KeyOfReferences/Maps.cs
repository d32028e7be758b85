using FluentNHibernate.Mapping;
using OrmPatterns.NH;

namespace Catalogue.Identity.KeyOfReferences;

public sealed class PersonMap : ClassMap<Person>
{
    public PersonMap()
    {
        Id(x => x.Id).GeneratedBy.Assigned();
        Map(x => x.Name);
    }
}

public sealed class DepartmentMap : ClassMap<Department>
{
    public DepartmentMap()
    {
        Id(x => x.Id).GeneratedBy.Assigned();
        Map(x => x.Name);
    }
}

public sealed class EmployeeMap : ClassMap<Employee>
{
    public EmployeeMap()
    {
        this.CompositeKey(x => x.Id);
        Map(x => x.Role);
    }
}
