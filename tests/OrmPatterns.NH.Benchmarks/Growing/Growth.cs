using static System.FormattableString;

namespace OrmPatterns.NH.Benchmarks;

/// <summary>How time and memory grow with the rows.</summary>
public static class Growth
{
    private const int Million = 1_000_000;

    public static void Run(string? server)
    {
        Console.WriteLine("| Work | Fewer rows | More rows | Ratio |");
        Console.WriteLine("|---|---|---|---|");
        using (var ours = new Ours(Work.Us, new ShopDatabase(server, usesSystemDriver: true)))
        {
            PerRow("Finder, entities", 100, rows =>
                new(n =>
                    ours.Runner.RunReadOnlyAsync(
                        (services, _) => Products(services).FindByShelfBetweenAsync(0, (rows / 10) - 1)
                    )
                )
            );
            PerRow("Finder, records", 1000, rows => new(_ => ours.Rows(0, (rows / 10) - 1)));
            PerRow("Fetch plan", 50, rows => new(_ => ours.Page(0, rows)));
            PerRow("View", 50, rows => new(_ => ours.ViewPage(0, rows)));
            PerRow("InsertAllAsync", 10_000, rows =>
                new(_ => ours.Insert(Work.NewProducts(rows)), ours.Database.RemoveNewProducts)
            );
            PerRow("DeleteAllByIdAsync", 5000, rows =>
                new(_ => ours.Delete(Work.Keys(rows)), () => ours.Database.FillBins(rows))
            );
        }

        using var large = new Ours(Work.Us, new ShopDatabase(server, usesSystemDriver: true, Million));
        Task<KeysetPage<ProductRow>> PageAfter(string? cursor, int size = 50) =>
            large.Runner.RunReadOnlyAsync(
                (services, _) => Products(services).FindRowsByOrderByShelfAsync(KeysetRequest.After(cursor, size))
            );
        var deep = Enumerable
            .Range(0, 99)
            .Aggregate((string)null, (cursor, _) => PageAfter(cursor, 10_000).Result.NextCursor);
        var pages = Timing.Measure(new(_ => PageAfter(null)), new(_ => PageAfter(deep)));
        Print(
            "Keyset page: the first, and after row 990,000",
            Comparison.Time(pages[0].Microseconds),
            Comparison.Time(pages[1].Microseconds),
            pages[1].Microseconds / pages[0].Microseconds
        );

        foreach (var job in (string[])["stream", "insert"])
        {
            var peaks = Array.ConvertAll([Million / 10, Million], rows =>
                OwnProcess.Number("peak", job, $"{rows}", $"{server is not null}", large.Database.ConnectionString)
            );
            Print(
                $"Peak memory to {job} 100,000 and 1,000,000",
                Invariant($"{peaks[0]:0} MB"),
                Invariant($"{peaks[1]:0} MB"),
                peaks[1] / peaks[0]
            );
        }
    }

    /// <summary>In a process of its own: its peak working set, in megabytes.</summary>
    public static async Task<double> PeakAsync(string job, int rows, bool isPostgreSql, string connectionString)
    {
        await using var host = Ours.Register(new ServiceCollection(), isPostgreSql, connectionString)
            .BuildServiceProvider();
        var done = await host.GetRequiredService<IUnitOfWorkRunner>()
            .RunAsync(
                async (services, ct) =>
                    job == "stream"
                        ? await Products(services).StreamByIdLessThan(rows).LongCountAsync(ct)
                        : await Products(services)
                            .InsertAllAsync(Enumerable.Range(Million + (rows * 2), rows).Select(Product.Make), ct),
                new UnitOfWorkOptions { ReadOnly = job == "stream" }
            );
        if (done != rows)
        {
            throw new InvalidOperationException($"{done} rows, not {rows}.");
        }

        return System.Diagnostics.Process.GetCurrentProcess().PeakWorkingSet64 / 1048576.0;
    }

    private static IProductRepository Products(IServiceProvider services) =>
        services.GetRequiredService<IProductRepository>();

    private static void PerRow(string name, int rows, Func<int, Trial> trial)
    {
        var costs = Timing.Measure(trial(rows), trial(rows * 10));
        var few = costs[0].Microseconds / rows;
        var many = costs[1].Microseconds / rows / 10;
        Print(
            Invariant($"{name}, a row of {rows:N0} and of {rows * 10:N0}"),
            Invariant($"{few:0.00} µs"),
            Invariant($"{many:0.00} µs"),
            many / few
        );
    }

    private static void Print(string name, string few, string many, double ratio) =>
        Console.WriteLine(Invariant($"| {name} | {few} | {many} | {ratio:0.00} |"));
}
