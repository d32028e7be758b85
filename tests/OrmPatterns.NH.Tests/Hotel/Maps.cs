using FluentNHibernate.Mapping;

namespace OrmPatterns.NH.Tests.Hotel;

public sealed class CountryMap : ClassMap<Country>
{
    public CountryMap()
    {
        Id(x => x.Id).GeneratedBy.Assigned();
        Map(x => x.Name);
    }
}

public sealed class GuestMap : ClassMap<Guest>
{
    public GuestMap()
    {
        Id(x => x.Id).GeneratedBy.Assigned();
        Map(x => x.Name);
        References(x => x.Country, "CountryId");
    }
}

public sealed class StayMap : ClassMap<Stay>
{
    public StayMap()
    {
        Id(x => x.Id).GeneratedBy.Assigned();
        Version(x => x.Version);
        Map(x => x.Notes);
        Map(x => x.Origin);
        Map(x => x.Nights);
        Map(x => x.Price);
        Map(x => x.IsActive);
        Map(x => x.Paid);
        Map(x => x.OrderDate);
        Map(x => x.CheckIn);
        Map(x => x.Tier);
        Map(x => x.Code);
        Component(
            x => x.Address,
            address =>
            {
                address.Map(x => x.City);
                address.Map(x => x.Zip);
            }
        );
        References(x => x.Guest, "GuestId");
        HasMany(x => x.Charges).KeyColumn("StayId").Inverse().Cascade.AllDeleteOrphan();
        HasMany(x => x.Tags).Table("StayTag").KeyColumn("StayId").Element("Tag");
        this.NamedQuery("Stay.Close", "update Stay set IsActive = false where Id = :id");
    }
}

public sealed class ChargeMap : ClassMap<Charge>
{
    public ChargeMap()
    {
        Id(x => x.Id).GeneratedBy.Assigned();
        References(x => x.Stay, "StayId").Not.Nullable();
        References(x => x.Payer, "PayerId");
        Map(x => x.Item);
        Map(x => x.Amount);
    }
}
