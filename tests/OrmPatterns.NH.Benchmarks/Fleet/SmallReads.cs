using Microsoft.EntityFrameworkCore;
using static OrmPatterns.NH.Benchmarks.Fleet.Shape;
using Lists = NHibernate.Linq.LinqExtensionMethods;

namespace OrmPatterns.NH.Benchmarks.Fleet;

/// <summary>LINQ with its lambdas inline, and the mappings that the library is for.</summary>
public static class SmallReads
{
    public static Shape[] All() =>
        [Linq(), Records(), Subclasses(), CurrentVersions(), CompositeId(), BatchFetching(), FormulaJoin(), TextId()];

    private static Shape Linq()
    {
        var compiled = EF.CompileAsyncQuery(
            (FleetContext fleet, int depot) =>
                fleet.Set<Truck>().Where(x => x.Depot == depot).OrderBy(x => x.Plate).Select(x => x)
        );
        return new("LINQ, 10 entities with a formula and a collection", async (services, n) =>
            (await Lists.ToListAsync(Of<Truck>(services).Query().Where(x => x.Depot == n).OrderBy(x => x.Plate))).Sum(
                x => x.Id
            )
        )
        {
            Usual = async (fleet, n) =>
                (await fleet.Set<Truck>().Where(x => x.Depot == n).OrderBy(x => x.Plate).ToListAsync()).Sum(x => x.Id),
            Best = (fleet, n) => SumAsync(compiled(fleet, n), x => x.Id),
        };
    }

    private static Shape Records()
    {
        static IQueryable<Distance> From(IQueryable<Trip> trips, int first) =>
            trips.Where(x => x.Id > first && x.Id <= first + 1000).Select(x => new Distance(x.Truck.Plate, x.Distance));
        var compiled = EF.CompileAsyncQuery(
            (FleetContext fleet, int first) =>
                fleet
                    .Set<Trip>()
                    .Where(x => x.Id > first && x.Id <= first + 1000)
                    .Select(x => new Distance(x.Truck.Plate, x.Distance))
        );
        return new("LINQ, 1,000 records over a join", async (services, n) =>
            (await Lists.ToListAsync(From(Of<Trip>(services).Query(), n))).Sum(x => x.Kilometres)
        )
        {
            Usual = async (fleet, n) => (await From(fleet.Set<Trip>(), n).ToListAsync()).Sum(x => x.Kilometres),
            Best = (fleet, n) => SumAsync(compiled(fleet, n), x => x.Kilometres),
        };
    }

    private static Shape Subclasses()
    {
        var compiled = EF.CompileAsyncQuery(
            (FleetContext fleet, int depot) => fleet.Set<Freight>().Where(x => x.Depot == depot)
        );
        return new("Joined subclasses, 10", async (services, n) =>
            (await services.GetRequiredService<IFreightRepository>().FindByDepotAsync(n)).Sum(x => x.Id)
        )
        {
            Usual = async (fleet, n) =>
                (await fleet.Set<Freight>().Where(x => x.Depot == n).ToListAsync()).Sum(x => x.Id),
            Best = (fleet, n) => SumAsync(compiled(fleet, n), x => x.Id),
        };
    }

    private static Shape CurrentVersions()
    {
        var compiled = EF.CompileAsyncQuery(
            (FleetContext fleet, int depot) => fleet.Set<Licence>().Where(x => x.Depot == depot)
        );
        return new("Current versions of a joined subclass, 10", async (services, n) =>
            (await services.GetRequiredService<ILicenceRepository>().FindByDepotAsync(n)).Sum(x => x.Id)
        )
        {
            Usual = async (fleet, n) =>
                (await fleet.Set<Licence>().Where(x => x.Depot == n).ToListAsync()).Sum(x => x.Id),
            Best = (fleet, n) => SumAsync(compiled(fleet, n), x => x.Id),
        };
    }

    private static Shape CompositeId()
    {
        var compiled = EF.CompileAsyncQuery(
            (FleetContext fleet, int depot) => fleet.Set<Axle>().Where(x => x.Depot == depot)
        );
        return new("Composite id with a reference, 10", async (services, n) =>
            (await services.GetRequiredService<IAxleRepository>().FindByDepotAsync(n)).Sum(x => x.Position)
        )
        {
            Usual = async (fleet, n) =>
                (await fleet.Set<Axle>().Where(x => x.Depot == n).ToListAsync()).Sum(x => x.Position),
            Best = (fleet, n) => SumAsync(compiled(fleet, n), x => x.Position),
        };
    }

    private static Shape BatchFetching()
    {
        static long Driven(Truck truck) => truck.Trips.Sum(trip => trip.Distance);
        var compiled = EF.CompileAsyncQuery(
            (FleetContext fleet, int depot) => fleet.Set<Truck>().Include(x => x.Trips).Where(x => x.Depot == depot)
        );
        return new("10 lazy collections in a batch, beside Include", async (services, n) =>
            (await services.GetRequiredService<ITruckRepository>().FindByDepotAsync(n)).Sum(Driven)
        )
        {
            Usual = async (fleet, n) =>
                (await fleet.Set<Truck>().Include(x => x.Trips).Where(x => x.Depot == n).ToListAsync()).Sum(Driven),
            Best = (fleet, n) => SumAsync(compiled(fleet, n), Driven),
        };
    }

    private static Shape FormulaJoin()
    {
        var compiled = EF.CompileAsyncQuery(
            (FleetContext fleet, int depot) =>
                fleet
                    .Set<Truck>()
                    .Where(x => x.Depot == depot)
                    .Select(x => new Distance(
                        x.Plate,
                        x.Trips.OrderByDescending(trip => trip.Started).First().Distance
                    ))
        );
        return new("Formula join in an inline view, 10", async (services, n) =>
            (
                await Of<Truck>(services)
                    .Query()
                    .Where(x => x.Depot == n)
                    .AsView(x => new Distance(x.Plate, x.LastTrip.Distance))
                    .ToListAsync()
            ).Sum(x => x.Kilometres)
        )
        {
            Usual = async (fleet, n) =>
                (
                    await fleet
                        .Set<Truck>()
                        .Where(x => x.Depot == n)
                        .Select(x => new Distance(
                            x.Plate,
                            x.Trips.OrderByDescending(trip => trip.Started).First().Distance
                        ))
                        .ToListAsync()
                ).Sum(x => x.Kilometres),
            Best = (fleet, n) => SumAsync(compiled(fleet, n), x => x.Kilometres),
        };
    }

    private static Shape TextId()
    {
        var compiled = EF.CompileAsyncQuery(
            (FleetContext fleet, string code) => fleet.Set<Region>().FirstOrDefault(x => x.Code == code)
        );
        return new("By a text id", async (services, n) =>
            (await services.GetRequiredService<IRepository<Region, string>>().FindByIdAsync($"R{n + 1}")).Name.Length
        )
        {
            Usual = async (fleet, n) => (await fleet.FindAsync<Region>($"R{n + 1}")).Name.Length,
            Best = async (fleet, n) => (await compiled(fleet, $"R{n + 1}")).Name.Length,
        };
    }
}
