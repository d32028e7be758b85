using System.Data.Common;
using System.Linq.Expressions;
using Microsoft.EntityFrameworkCore;
using static OrmPatterns.NH.Benchmarks.Fleet.Shape;
using Lists = NHibernate.Linq.LinqExtensionMethods;

namespace OrmPatterns.NH.Benchmarks.Fleet;

/// <summary>Reports on 200,000 rows, wide rows, generated ids, and queries that were never run before.</summary>
public static class LargeWork
{
    public static Shape[] All(bool isPostgreSql) =>
        [
            FirstPage(),
            Grouped(),
            Union(),
            TopOfEach(),
            .. WideRows(isPostgreSql),
            NewShape(),
            AddAll(tours: 5000, halts: 0),
            AddAll(tours: 500, halts: 10),
        ];

    private static Shape FirstPage()
    {
        var rows = EF.CompileAsyncQuery((FleetContext fleet) => fleet.Set<Reading>().OrderBy(x => x.Id).Take(20));
        var count = EF.CompileAsyncQuery((FleetContext fleet) => fleet.Set<Reading>().LongCount());
        return new("First page of 200,000, with the total", async (services, _) =>
        {
            var page = await Of<Reading>(services).Query().ToPageAsync(PageRequest.Of(0, 20));
            return page.TotalCount + page.Items.Sum(x => x.Id);
        }) { Usual = async (fleet, _) => await fleet.Set<Reading>().LongCountAsync() + (await fleet.Set<Reading>().OrderBy(x => x.Id).Take(20).ToListAsync()).Sum(x => x.Id), Best = async (fleet, _) => await count(fleet) + await SumAsync(rows(fleet), x => x.Id) };
    }

    private static Shape Grouped()
    {
        var compiled = EF.CompileAsyncQuery(
            (FleetContext fleet) =>
                fleet
                    .Set<Reading>()
                    .GroupBy(x => x.Kind)
                    .Select(kind => new Total(kind.Key, kind.Sum(x => (long)x.Level)))
        );
        return Report(
            "A grouped report of 200,000",
            (readings, _) =>
                readings.GroupBy(x => x.Kind).Select(kind => new Total(kind.Key, kind.Sum(x => (long)x.Level))),
            x => x.Sum
        ) with
        {
            Best = (fleet, _) => SumAsync(compiled(fleet), x => x.Sum),
        };
    }

    private static Shape Union()
    {
        var compiled = EF.CompileAsyncQuery(
            (FleetContext fleet) =>
                fleet
                    .Set<Reading>()
                    .Where(x => x.Level < 500)
                    .Select(x => x.Sensor)
                    .Union(fleet.Set<Reading>().Where(x => x.Level > 199_500).Select(x => x.Sensor))
        );
        return Report(
            "A union of 200,000",
            (readings, _) =>
                readings
                    .Where(x => x.Level < 500)
                    .Select(x => x.Sensor)
                    .Union(readings.Where(x => x.Level > 199_500).Select(x => x.Sensor)),
            x => x
        ) with
        {
            Best = (fleet, _) => SumAsync(compiled(fleet), x => x),
        };
    }

    private static Shape TopOfEach()
    {
        var compiled = EF.CompileAsyncQuery(
            (FleetContext fleet) =>
                fleet
                    .Set<Sensor>()
                    .SelectMany(sensor =>
                        fleet.Set<Reading>().Where(x => x.Sensor == sensor.Id).OrderByDescending(x => x.Level).Take(3)
                    )
                    .Select(x => x.Level)
        );
        return Report(
            "Top 3 of each of 2,000 owners, of 200,000",
            (readings, sensors) =>
                sensors
                    .SelectMany(sensor =>
                        readings.Where(x => x.Sensor == sensor.Id).OrderByDescending(x => x.Level).Take(3)
                    )
                    .Select(x => x.Level),
            x => x
        ) with
        {
            Best = (fleet, _) => SumAsync(compiled(fleet), x => x),
        };
    }

    private static Shape Report<T>(
        string name,
        Func<IQueryable<Reading>, IQueryable<Sensor>, IQueryable<T>> query,
        Func<T, long> part
    ) =>
        new(name, async (services, _) =>
            (await Lists.ToListAsync(query(Of<Reading>(services).Query(), Of<Sensor>(services).Query()))).Sum(part)
        )
        {
            Usual = async (fleet, _) =>
                (await query(fleet.Set<Reading>(), fleet.Set<Sensor>()).ToListAsync()).Sum(part),
            IsLong = true,
        };

    private static Shape[] WideRows(bool isPostgreSql)
    {
        Func<DbDataReader, int, decimal> money = isPostgreSql
            ? (row, column) => row.GetDecimal(column)
            : (row, column) => (decimal)row.GetDouble(column);
        async Task<long> ByHand(DbConnection connection)
        {
            await using var command = connection.CreateCommand();
            command.CommandText = "select * from manifest";
            await using var reader = await command.ExecuteReaderAsync();
            var rows = new List<Manifest>();
            while (await reader.ReadAsync())
            {
                rows.Add(Manifest.Read(reader, money));
            }

            return rows.Sum(x => x.Count8 + (long)x.Amount5);
        }

        return
        [
            new("30,000 tracked entities of 25 columns", async (services, _) =>
                (await Of<Manifest>(services).FindAllAsync()).Sum(x => x.Count8 + (long)x.Amount5)
            )
            {
                Floor = ByHand,
                IsLong = true,
            },
            new("30,000 records of 25 columns", async (services, _) =>
                (await services.GetRequiredService<IManifestRepository>().FindRowsByIdGreaterThanAsync(0)).Sum(x =>
                    x.Count8 + (long)x.Amount5
                )
            )
            {
                Floor = ByHand,
                IsLong = true,
            },
        ];
    }

    /// <summary>Each call takes the next of 32,768 shapes, which is more than either caches.</summary>
    private static Shape NewShape()
    {
        var used = 0;
        IQueryable<Total> Next(IQueryable<Manifest> manifests)
        {
            var shape = used++;
            var row = Expression.Parameter(typeof(Manifest), "x");
            Expression Column(int digit) => Expression.Property(row, $"Count{1 + ((shape >> (3 * digit)) % 8)}");
            var isPositive = Expression.Lambda<Func<Manifest, bool>>(
                Expression.GreaterThan(Expression.Add(Column(0), Column(1)), Expression.Constant(0)),
                row
            );
            var order = Expression.Lambda<Func<Manifest, int>>(Column(2), row);
            var total = Expression.New(
                typeof(Total).GetConstructors()[0],
                Expression.Add(Column(3), Column(4)),
                Expression.Convert(Expression.Property(row, nameof(Manifest.Id)), typeof(long))
            );
            return manifests
                .Where(x => x.Id <= 10)
                .Where(isPositive)
                .OrderBy(order)
                .Select(Expression.Lambda<Func<Manifest, Total>>(total, row));
        }

        return new("The first run of a new query", async (services, _) =>
            (await Lists.ToListAsync(Next(Of<Manifest>(services).Query()))).Sum(x => x.Sum)
        )
        {
            Usual = async (fleet, _) => (await Next(fleet.Set<Manifest>()).ToListAsync()).Sum(x => x.Sum),
        };
    }

    private static Shape AddAll(int tours, int halts)
    {
        List<Tour> NewTours() => [.. Enumerable.Range(0, tours).Select(NewTour)];
        Tour NewTour(int number)
        {
            var tour = new Tour { Name = $"Tour {number}" };
            tour.Halts =
            [
                .. Enumerable.Range(0, halts).Select(place => new Halt { Tour = tour, Address = $"Gate {place}" }),
            ];
            return tour;
        }

        static long WithIds(List<Tour> all) =>
            all.Count(tour => tour.Id > 0) + all.Sum(tour => tour.Halts.Count(halt => halt.Id > 0));
        var name =
            halts == 0
                ? $"AddAllAsync, {tours:N0} with generated ids"
                : $"AddAllAsync, {tours} parents with {halts} children each";
        return new(name, async (services, _) =>
        {
            var all = NewTours();
            await Of<Tour>(services).AddAllAsync(all);
            return WithIds(all);
        })
        {
            Usual = async (fleet, _) =>
            {
                var all = NewTours();
                fleet.AddRange(all);
                await fleet.SaveChangesAsync();
                return WithIds(all);
            },
            Writes = true,
            IsLong = true,
        };
    }
}
