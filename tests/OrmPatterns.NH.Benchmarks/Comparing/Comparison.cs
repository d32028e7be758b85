using System.Collections;
using static System.FormattableString;

namespace OrmPatterns.NH.Benchmarks;

/// <summary>Times each piece of work for all contenders, and prints the tables.</summary>
public static class Comparison
{
    private static readonly string[] Peers = [Work.Stock, Work.Usual, Work.Best, Work.Dapper, Work.Hand];

    public static void Run(string? server, string only)
    {
        var endpoints = new Dictionary<Contender, WebEndpoint>();
        Console.WriteLine($"| Work | Ours | {string.Join(" | ", Peers)} | Without |");
        Console.WriteLine($"|---|---|{string.Concat(Peers.Select(_ => "---|"))}---|");
        foreach (
            var work in Work.All(one => endpoints.GetValueOrDefault(one) ?? (endpoints[one] = new WebEndpoint(one)))
                .Where(work => work.Name.Contains(only, StringComparison.OrdinalIgnoreCase))
        )
        {
            var contenders = work.Contenders.Select(name => Work.Create(name, server)).ToList();
            try
            {
                CheckEqual(work, contenders);
                var costs = Timing.Measure([
                    .. contenders.Select(one => new Trial(
                        n => work.Run(one, n),
                        work.Reset is null ? null : () => work.Reset(one.Database)
                    )),
                ]);
                Console.WriteLine(Row(work, work.Contenders.Zip(costs).ToDictionary()));
            }
            finally
            {
                endpoints.Values.ToList().ForEach(endpoint => endpoint.Dispose());
                endpoints.Clear();
                contenders.ForEach(one => one.Dispose());
            }
        }
    }

    public static string Time(double microseconds) =>
        microseconds < 1000 ? Invariant($"{microseconds:0} µs") : Invariant($"{microseconds / 1000:0.0} ms");

    private static string Row(Work work, Dictionary<string, Cost> costs)
    {
        var ours = costs[work.Subject];
        var without =
            work.Subject == Work.Us ? "" : Invariant($"{ours.Microseconds / costs[work.Baseline].Microseconds:0.00}");
        if (costs.TryGetValue(Work.Split, out var split) && split.Microseconds < costs[Work.Usual].Microseconds)
        {
            costs = new(costs) { [Work.Usual] = split };
        }

        var ratios = Peers.Select(name =>
            costs.TryGetValue(name, out var theirs)
                ? Invariant($"{ours.Microseconds / theirs.Microseconds:0.00} / {ours.Bytes / theirs.Bytes:0.0#}")
                : ""
        );
        return Invariant(
            $"| {work.Name} | {Time(ours.Microseconds)} / {ours.Bytes / 1024:N0} KB | {string.Join(" | ", ratios)} | {without} |"
        );
    }

    /// <summary>Each must return the same, and leave the same rows.</summary>
    private static void CheckEqual(Work work, List<Contender> contenders)
    {
        var results = contenders.ConvertAll(one =>
        {
            work.Reset?.Invoke(one.Database);
            var before = one.Database.State();
            var task = work.Run(one, 7);
            task.GetAwaiter().GetResult();
            var after = one.Database.State();
            return after != before ? after : Describe(task.GetType().GetProperty("Result").GetValue(task));
        });
        if (results.FindIndex(result => result != results[0] || result.Length < 10) is >= 0 and var odd)
        {
            throw new InvalidOperationException(
                $"{work.Name}: {contenders[odd].Name} gives {results[odd]}, but {contenders[0].Name} gives {results[0]}."
            );
        }
    }

    private static string Describe(object result) =>
        result switch
        {
            string json => Describe(
                System.Text.Json.JsonSerializer.Deserialize<Product[]>(json, System.Text.Json.JsonSerializerOptions.Web)
            ),
            Product x => Invariant($"{x.Id} {x.Name} {x.Shelf} {x.Price:0.00} {x.Stock} {x.Added:s}"),
            ProductRow x => Invariant($"{x.Id} {x.Name} {x.Price:0.00} {x.Stock}"),
            Purchase x =>
                $"{x.Id} {x.Customer} {Describe(x.Lines.Select(line => new LineView(line.Id, line.Article, line.Quantity)))} {Describe(x.Remarks.Select(one => new RemarkView(one.Id, one.Body)))}",
            PurchaseView x => $"{x.Id} {x.Customer} {Describe(x.Lines)} {Describe(x.Remarks)}",
            IEnumerable items => string.Join(", ", items.Cast<object>().Select(Describe).Order(StringComparer.Ordinal)),
            _ => $"{result}",
        };
}
