using System.Diagnostics;
using System.Reflection;
using System.Reflection.Emit;
using FluentNHibernate.Cfg;
using FluentNHibernate.Mapping;
using static System.FormattableString;

namespace OrmPatterns.NH.Benchmarks;

/// <summary>The time from a cold process to a session factory that has connected.</summary>
public static class StartUp
{
    public static void Run(string? server)
    {
        using var database = new ShopDatabase(server, usesSystemDriver: true, products: 1);
        Console.WriteLine("| Maps | Ours | Stock NHibernate | Ratio |");
        Console.WriteLine("|---|---|---|---|");
        foreach (
            var (name, maps) in (ReadOnlySpan<(string, string)>)[("The sample's", "sample"), ("500 entities", "many")]
        )
        {
            var runs = Enumerable
                .Range(0, Timing.IsShort ? 3 : 7)
                .Select(_ =>
                    Array.ConvertAll(["ours", "stock"], who =>
                        OwnProcess.Number("start", who, maps, $"{server is not null}", database.ConnectionString)
                    )
                )
                .ToList();
            var ours = Timing.Median(runs.Select(run => run[0]));
            var stock = Timing.Median(runs.Select(run => run[1]));
            Console.WriteLine(Invariant($"| {name} | {ours:0} ms | {stock:0} ms | {ours / stock:0.00} |"));
        }
    }

    /// <summary>In a process of its own: the milliseconds that it takes.</summary>
    public static async Task<double> StartAsync(bool isOurs, bool isSample, bool isPostgreSql, string connectionString)
    {
        var sample = typeof(MusicStore.Catalog.TrackMap).Assembly;
        var maps = isSample
            ? [.. sample.GetTypes().Where(type => type.Name.EndsWith("Map", StringComparison.Ordinal))]
            : ManyMaps();
        var clock = Stopwatch.StartNew();
        if (isOurs)
        {
            var host = new ServiceCollection().AddOrmPatterns(orm =>
            {
                maps.ForEach(map => orm.AddMapping(map));
                (
                    isPostgreSql ? orm.UsePostgreSql(connectionString) : orm.UseSqlite(connectionString)
                ).AddRepositoriesFromAssembly(sample, _ => isSample);
            });
            await host.BuildServiceProvider()
                .GetRequiredService<IUnitOfWorkRunner>()
                .RunAsync((_, _) => Task.CompletedTask);
        }
        else
        {
            // The library's helpers in the sample's maps do nothing here.
            Fluently
                .Configure(StockNHibernate.Configure(isPostgreSql, connectionString))
                .Mappings(all => maps.ForEach(map => all.FluentMappings.Add(map)))
                .BuildSessionFactory();
        }

        return clock.Elapsed.TotalMilliseconds;
    }

    private static List<Type> ManyMaps()
    {
        var assembly = new PersistedAssemblyBuilder(new AssemblyName("Generated"), typeof(object).Assembly);
        var module = assembly.DefineDynamicModule("Generated");
        for (var i = 0; i < 500; i++)
        {
            module.DefineType($"Generated.Thing{i}", TypeAttributes.Public, typeof(Thing)).CreateType();
        }

        using var image = new MemoryStream();
        assembly.Save(image);
        image.Position = 0;
        return
        [
            .. System
                .Runtime.Loader.AssemblyLoadContext.Default.LoadFromStream(image)
                .GetTypes()
                .Select(type => typeof(ThingMap<>).MakeGenericType(type)),
        ];
    }

    public class Thing : Product;

    public sealed class ThingMap<T> : ClassMap<T>
        where T : Thing
    {
        public ThingMap()
        {
            Id(x => x.Id);
            Map(x => x.Name);
            Map(x => x.Shelf);
            Map(x => x.Price);
            Map(x => x.Stock);
            Map(x => x.Added);
        }
    }
}
