using FluentNHibernate.Mapping;

namespace Catalogue.Views.SubtypeView;

public sealed class EmployeeMap : ClassMap<Employee>
{
    public EmployeeMap()
    {
        Id(x => x.Id).GeneratedBy.Assigned();
        Map(x => x.Name);
    }
}

public sealed class DriverMap : SubclassMap<Driver>
{
    public DriverMap()
    {
        KeyColumn("Id");
        Map(x => x.Licence);
        HasMany(x => x.Routes)
            .Table("DriverRoute")
            .KeyColumn("DriverId")
            .Element("Route")
            .AsList(index => index.Column("Place"));
    }
}
