using static System.FormattableString;

namespace OrmPatterns.NH.Benchmarks.Fleet;

/// <summary>Times each shape for the contenders that have it, and prints the table.</summary>
public static class ShapeComparison
{
    private const string PeersBuild = "Ours on their SQLite";

    public static void Run(string? server, string only, Chart chart)
    {
        using var database = new FleetDatabase(server);
        string[] peers = [Work.Usual, Work.Best, Work.Hand];
        Console.WriteLine(
            $"| Work | Ours | {string.Join(" | ", peers)} |{(server is null ? " On their SQLite |" : "")}"
        );
        Console.WriteLine($"|---|---|---|---|---|{(server is null ? "---|" : "")}");
        foreach (
            var shape in SmallReads
                .All()
                .Concat(LargeWork.All(database.IsPostgreSql))
                .Where(shape => shape.Name.Contains(only, StringComparison.OrdinalIgnoreCase))
        )
        {
            var costs = Measure(database, shape);
            var ours = costs[Work.Us].Microseconds;
            var cells = peers
                .Select(peer =>
                    costs.TryGetValue(peer, out var theirs) ? Invariant($"{ours / theirs.Microseconds:0.00}") : ""
                )
                .ToList();
            if (costs.TryGetValue(PeersBuild, out var sameBuild))
            {
                cells.Add(
                    Invariant($"{sameBuild.Microseconds / costs[peers.Last(costs.ContainsKey)].Microseconds:0.00}")
                );
            }

            if (costs.TryGetValue(Work.Best, out var best))
            {
                chart.Add(
                    shape.Name,
                    database.IsPostgreSql,
                    ours / costs[Work.Usual].Microseconds,
                    ours / best.Microseconds
                );
            }

            Console.WriteLine($"| {shape.Name} | {Comparison.Time(ours)} | {string.Join(" | ", cells)} |");
        }
    }

    private static Dictionary<string, Cost> Measure(FleetDatabase database, Shape shape)
    {
        var contenders = Contenders(database, shape).ToList();
        var sums = contenders.ConvertAll(one => one.Run(7).GetAwaiter().GetResult());
        if (sums[0] == 0 || sums.Distinct().Count() > 1)
        {
            throw new InvalidOperationException($"{shape.Name}: the results differ: {string.Join(", ", sums)}.");
        }

        Action? reset = shape.Writes ? database.RemoveTours : null;
        var trials = contenders.Select(one => new Trial(n => one.Run(n % FleetDatabase.Depots), reset)
        {
            IsLong = shape.IsLong,
        });
        return contenders.Select(one => one.Name).Zip(Timing.Measure([.. trials])).ToDictionary();
    }

    private static IEnumerable<(string Name, Func<int, Task<long>> Run)> Contenders(FleetDatabase database, Shape shape)
    {
        var options = new UnitOfWorkOptions { ReadOnly = !shape.Writes };
        yield return (Work.Us, n => database.Ours.RunAsync((services, _) => shape.Ours(services, n), options));
        if (database.OursOnPeersBuild is { } runner)
        {
            yield return (PeersBuild, n => runner.RunAsync((services, _) => shape.Ours(services, n), options));
        }

        if (shape.Usual is not null)
        {
            yield return (Work.Usual, UsualAsync);
        }

        if (shape.Best is not null)
        {
            yield return (Work.Best, BestAsync);
        }

        if (shape.Floor is not null)
        {
            yield return (Work.Hand, FloorAsync);
        }

        async Task<long> UsualAsync(int n)
        {
            await using var scope = database.UsualEf.CreateAsyncScope();
            return await shape.Usual(scope.ServiceProvider.GetRequiredService<FleetContext>(), n);
        }

        async Task<long> BestAsync(int n)
        {
            await using var fleet = database.Pool.CreateDbContext();
            return await shape.Best(fleet, n);
        }

        async Task<long> FloorAsync(int n)
        {
            await using var connection = database.Open();
            return await shape.Floor(connection);
        }
    }
}
