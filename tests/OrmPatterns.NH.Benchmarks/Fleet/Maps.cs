using FluentNHibernate.Mapping;

namespace OrmPatterns.NH.Benchmarks.Fleet;

public sealed class TruckMap : ClassMap<Truck>
{
    public TruckMap()
    {
        Id(x => x.Id).GeneratedBy.Assigned();
        Map(x => x.Plate).Not.Nullable();
        Map(x => x.Depot).Index("ix_truck_depot");
        HasMany(x => x.Trips).Inverse();
        this.ReferencesLatest(x => x.LastTrip, parent: trip => trip.Truck, orderBy: trip => trip.Started);
    }
}

public sealed class TripMap : ClassMap<Trip>
{
    public TripMap()
    {
        Id(x => x.Id).GeneratedBy.Assigned();
        References(x => x.Truck).Not.Nullable();
        Map(x => x.Started).Not.Nullable();
        Map(x => x.Distance);
    }
}

public sealed class DocumentMap : ClassMap<Document>
{
    public DocumentMap()
    {
        Id(x => x.Id).GeneratedBy.Assigned();
        Map(x => x.ValidFrom);
        Map(x => x.ValidTo);
    }
}

public sealed class LicenceMap : SubclassMap<Licence>
{
    public LicenceMap()
    {
        KeyColumn("id");
        References(x => x.Truck);
        Map(x => x.Depot).Index("ix_licence_depot");
        Map(x => x.Issuer);
        this.CurrentVersion(of: x => x.Truck, validFrom: x => x.ValidFrom, validTo: x => x.ValidTo);
    }
}

public sealed class FreightMap : ClassMap<Freight>
{
    public FreightMap()
    {
        Id(x => x.Id).GeneratedBy.Assigned();
        Map(x => x.Depot).Index("ix_freight_depot");
    }
}

public sealed class PalletMap : SubclassMap<Pallet>
{
    public PalletMap()
    {
        KeyColumn("id");
        Map(x => x.Boxes);
    }
}

public sealed class DrumMap : SubclassMap<Drum>
{
    public DrumMap()
    {
        KeyColumn("id");
        Map(x => x.Contents);
    }
}

public sealed class AxleMap : ClassMap<Axle>
{
    public AxleMap()
    {
        CompositeId().KeyReference(x => x.Truck, "truck_id").KeyProperty(x => x.Position);
        Map(x => x.Depot).Index("ix_axle_depot");
        Map(x => x.Tyres);
    }
}

public sealed class RegionMap : ClassMap<Region>
{
    public RegionMap()
    {
        Id(x => x.Code).GeneratedBy.Assigned();
        Map(x => x.Name);
    }
}

public sealed class ReadingMap : ClassMap<Reading>
{
    public ReadingMap()
    {
        Id(x => x.Id).GeneratedBy.Assigned();
        Map(x => x.Sensor).Not.Nullable().Index("ix_reading_sensor");
        Map(x => x.Kind).Not.Nullable();
        Map(x => x.Level).Not.Nullable();
    }
}

public sealed class SensorMap : ClassMap<Sensor>
{
    public SensorMap() => Id(x => x.Id).GeneratedBy.Assigned();
}

public sealed class TourMap : ClassMap<Tour>
{
    public TourMap()
    {
        Id(x => x.Id);
        Map(x => x.Name);
        HasMany(x => x.Halts).Inverse().Cascade.AllDeleteOrphan();
    }
}

public sealed class HaltMap : ClassMap<Halt>
{
    public HaltMap()
    {
        Id(x => x.Id);
        References(x => x.Tour).Not.Nullable();
        Map(x => x.Address);
    }
}

[Repository]
public interface ITruckRepository : IRepository<Truck, int>
{
    Task<IReadOnlyList<Truck>> FindByDepotAsync(int depot);
}

[Repository]
public interface IFreightRepository : IRepository<Freight, int>
{
    Task<IReadOnlyList<Freight>> FindByDepotAsync(int depot);
}

[Repository]
public interface ILicenceRepository : IRepository<Licence, int>
{
    Task<IReadOnlyList<Licence>> FindByDepotAsync(int depot);
}

[Repository]
public interface IAxleRepository : IRepository<Axle, Axle>
{
    Task<IReadOnlyList<Axle>> FindByDepotAsync(int depot);
}
