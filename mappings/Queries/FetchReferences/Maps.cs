using FluentNHibernate.Mapping;

namespace Catalogue.Queries.FetchReferences;

public sealed class CustomerMap : ClassMap<Customer>
{
    public CustomerMap()
    {
        Id(x => x.Id);
        Map(x => x.Name);
    }
}

public sealed class ProjectMap : ClassMap<Project>
{
    public ProjectMap()
    {
        Id(x => x.Id);
        Map(x => x.Name);
        References(x => x.Customer, "CustomerId");
    }
}
