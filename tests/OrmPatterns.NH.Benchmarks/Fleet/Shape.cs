using System.Data.Common;

namespace OrmPatterns.NH.Benchmarks.Fleet;

/// <summary>One shape of work, as each contender does it. Each takes a number that varies, and returns a sum by which results are compared.</summary>
public sealed record Shape(string Name, Func<IServiceProvider, int, Task<long>> Ours)
{
    public Func<FleetContext, int, Task<long>>? Usual { get; init; }

    public Func<FleetContext, int, Task<long>>? Best { get; init; }

    public Func<DbConnection, Task<long>>? Floor { get; init; }

    public bool Writes { get; init; }

    /// <summary>Whether a call takes so long that few are timed.</summary>
    public bool IsLong { get; init; }

    public static IRepository<T, int> Of<T>(IServiceProvider services)
        where T : class => services.GetRequiredService<IRepository<T, int>>();

    public static async Task<long> SumAsync<T>(IAsyncEnumerable<T> rows, Func<T, long> part)
    {
        var sum = 0L;
        await foreach (var row in rows)
        {
            sum += part(row);
        }

        return sum;
    }
}
