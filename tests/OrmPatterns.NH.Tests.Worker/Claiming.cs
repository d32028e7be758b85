using FluentNHibernate.Mapping;
using Microsoft.Extensions.DependencyInjection;
using NHibernate.Linq;

namespace OrmPatterns.NH.Tests.Worker;

/// <summary>Once told to start, claims jobs until none is left, and prints the id of each that it got.</summary>
public static class Claiming
{
    public static async Task RunAsync(Func<OrmPatternsBuilder, OrmPatternsBuilder> use)
    {
        await using var host = new ServiceCollection()
            .AddOrmPatterns(orm => use(orm).AddMapping<JobMap>())
            .BuildServiceProvider();
        var runner = host.GetRequiredService<IUnitOfWorkRunner>();
        await runner.RunReadOnlyAsync(
            (services, ct) => services.GetRequiredService<IRepository<Job, int>>().CountAsync(ct)
        );
        Console.WriteLine("ready");
        await Console.In.ReadLineAsync();
        while (await runner.RunAsync(ClaimAsync) > 0)
        {
            await Task.Delay(10);
        }
    }

    private static async Task<int> ClaimAsync(IServiceProvider services, CancellationToken ct)
    {
        var jobs = services.GetRequiredService<IRepository<Job, int>>();
        var claimed = await jobs.Query()
            .Where(job => !job.IsDone)
            .OrderBy(job => job.Id)
            .Take(5)
            .SkipLocked()
            .ToListAsync(ct);
        foreach (var job in claimed)
        {
            Console.WriteLine(job.Id);
            job.IsDone = true;
        }

        await Task.Delay(5, ct);
        return claimed.Count;
    }

    public class Job
    {
        public virtual int Id { get; set; }

        public virtual bool IsDone { get; set; }
    }

    public sealed class JobMap : ClassMap<Job>
    {
        public JobMap()
        {
            Id(x => x.Id).GeneratedBy.Assigned();
            Map(x => x.IsDone);
        }
    }
}
