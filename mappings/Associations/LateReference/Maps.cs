using FluentNHibernate.Mapping;

namespace Catalogue.Associations.LateReference;

public sealed class AddressMap : ClassMap<Address>
{
    public AddressMap()
    {
        Id(x => x.Id).GeneratedBy.Assigned();
        Map(x => x.Street);
    }
}

public sealed class PersonMap : ClassMap<Person>
{
    public PersonMap()
    {
        Id(x => x.Id);
        Map(x => x.Name);
        Map(x => x.LocationId).Index("ix_person_location");
        References(x => x.Address, "LocationId").ReadOnly().NotFound.Ignore();
    }
}
