using FluentNHibernate.Mapping;
using OrmPatterns.NH;

namespace Catalogue.Identity.LinkWithPayload;

public sealed class VendorMap : ClassMap<Vendor>
{
    public VendorMap()
    {
        Id(x => x.Id);
        Map(x => x.Name);
        HasMany(x => x.Deliveries).KeyColumn("VendorId").Inverse().Cascade.AllDeleteOrphan();
    }
}

public sealed class PickupStationMap : ClassMap<PickupStation>
{
    public PickupStationMap()
    {
        Id(x => x.Id);
        Map(x => x.Name);
        HasMany(x => x.Deliveries).KeyColumn("StationId").Inverse();
    }
}

public sealed class DeliveryMap : ClassMap<Delivery>
{
    public DeliveryMap()
    {
        this.CompositeKey(x => x.Id);
        Map(x => x.Days);
    }
}
