using FluentNHibernate.Mapping;

namespace MusicStore.Pricing;

public sealed class TrackPriceMap : ClassMap<TrackPrice>
{
    public TrackPriceMap()
    {
        Id(x => x.Id, "TrackPriceId");
        References(x => x.Track, "TrackId").Not.Nullable();
        Map(x => x.Amount).Precision(10).Scale(2).Not.Nullable().Check("Amount >= 0");
        Map(x => x.ValidFrom).Not.Nullable();
        Map(x => x.ValidTo);
        this.CurrentVersion(of: x => x.Track, validFrom: x => x.ValidFrom, validTo: x => x.ValidTo);
    }
}

public sealed class ListPriceMap : SubclassMap<ListPrice>
{
    public ListPriceMap()
    {
        KeyColumn("TrackPriceId");
        Map(x => x.Note).Length(200);
    }
}

public sealed class SalePriceMap : SubclassMap<SalePrice>
{
    public SalePriceMap()
    {
        KeyColumn("TrackPriceId");
        Map(x => x.Campaign).Length(80).Not.Nullable();
    }
}
