using FluentNHibernate.Mapping;
using NHibernate.Linq;

namespace OrmPatterns.NH.Tests.Queries;

[OnEveryDatabase]
public sealed class JobQueueTests(Engine engine) : DatabaseFixture(engine)
{
    private const int Jobs = 300;

    [Repository]
    public interface IJobRepository : IRepository<Job, int>
    {
        [Lock(RowLockMode.SkipLocked)]
        Task<List<Job>> FindTop2ByIsDoneFalseOrderById();
    }

    [SetUp]
    public Task Seed() => Save(Enumerable.Range(1, Jobs).Select(id => new Job { Id = id }));

    [Test]
    public async Task Three_processes_never_get_the_same_job()
    {
        var workers = Enumerable
            .Range(0, 3)
            .Select(_ => WorkerProcess.Start(Db.Engine, Db.ConnectionString, "claim", 0))
            .ToList();
        try
        {
            await Task.WhenAll(workers.Select(worker => worker.StandardOutput.ReadLineAsync()));
            workers.ForEach(worker => worker.StandardInput.Close());

            var outputs = await Task.WhenAll(workers.Select(worker => worker.StandardOutput.ReadToEndAsync()));

            var claimed = outputs
                .SelectMany(output => output.Split('\n', StringSplitOptions.RemoveEmptyEntries))
                .Select(int.Parse);
            Assert.That(claimed, Is.EquivalentTo(Enumerable.Range(1, Jobs)));
            Assert.That(Db.Rows("select id from job where not is_done"), Is.Empty);
        }
        finally
        {
            workers.ForEach(worker => worker.Kill());
            workers.ForEach(worker => worker.Dispose());
        }
    }

    [Test]
    public async Task A_second_worker_gets_the_next_jobs()
    {
        using var log = SqlLog.Capture();
        Task<List<Job>> second = null;

        var first = await Write(async work =>
        {
            var claimed = await ClaimAsync(work);
            using (ExecutionContext.SuppressFlow())
            {
                second = Task.Run(() => Write(ClaimAsync));
            }

            // SQLite has one writer, so there the second waits for its turn.
            await (Db.IsPostgreSql ? second : Task.CompletedTask);
            return claimed;
        });

        Assert.That(first.Select(job => job.Id), Is.EqualTo([1, 2]));
        Assert.That((await second).Select(job => job.Id), Is.EqualTo([3, 4]));
        Assert.That(
            Sql(log, StatementKind.Select).Single().EndsWith("skip locked", StringComparison.Ordinal),
            Is.EqualTo(Db.IsPostgreSql)
        );
    }

    [Test]
    public async Task Ids_can_be_claimed_without_their_entities()
    {
        using var log = SqlLog.Capture();

        var ids = await Write(work =>
            work.Of<Job>().Query().OrderBy(x => x.Id).SkipLocked().Take(2).Select(x => x.Id).ToListAsync()
        );

        Assert.That(ids, Is.EqualTo([1, 2]));
        Assert.That(log.Statements.Single().Sql.Contains("skip locked"), Is.EqualTo(Db.IsPostgreSql));
    }

    [Test]
    public async Task A_claim_is_never_answered_from_the_query_cache()
    {
        Start(orm => orm.UseSecondLevelCache(TimeSpan.FromMinutes(1)));
        Task<List<int>> Claim() =>
            Write(work =>
                work.Of<Job>()
                    .Query()
                    .WithOptions(options => options.SetCacheable(true))
                    .OrderBy(x => x.Id)
                    .Take(1)
                    .SkipLocked()
                    .Select(x => x.Id)
                    .ToListAsync()
            );
        await Claim();
        Db.Execute("delete from job where id = 1");

        Assert.That(await Claim(), Is.EqualTo([2]));
    }

    [Test]
    public async Task Rows_that_cannot_be_locked_are_refused()
    {
        Func<IQueryable<Job>, IQueryable<Job>>[] shapes =
        [
            jobs => jobs.GroupBy(x => x.IsDone).Select(group => group.OrderBy(x => x.Id).First()),
            jobs => jobs.GroupBy(x => x.IsDone).SelectMany(group => group.OrderBy(x => x.Id).Take(2)),
            jobs => jobs.OrderBy(x => x.Id).DistinctBy(x => x.IsDone),
            jobs => jobs.Where(x => x.Id == 1).Union(jobs.Where(x => x.Id == 2)),
            jobs => jobs.Select(x => jobs.Where(next => next.Id > x.Id).OrderBy(next => next.Id).First()),
        ];
        foreach (var shape in shapes)
        {
            var failure = await Fails<QueryTranslationException>(() =>
                Write(work => shape(work.Of<Job>().Query()).SkipLocked().ToListAsync())
            );

            Assert.That(failure.Message, Does.Contain("ids.Contains(x.Id)"));
        }
    }

    [Test]
    public async Task The_first_of_each_group_is_claimed_by_its_id()
    {
        using var log = SqlLog.Capture();

        var claimed = await Write(work =>
        {
            var open = work.Of<Job>().Query().Where(x => !x.IsDone);
            var ids = open.GroupBy(x => x.Id % 2).Select(group => group.Min(x => x.Id));
            return open.Where(x => ids.Contains(x.Id)).SkipLocked().ToListAsync();
        });

        Assert.That(claimed.Select(job => job.Id), Is.EquivalentTo([1, 2]));
        Assert.That(log.Statements.Single().Sql.Contains("skip locked"), Is.EqualTo(Db.IsPostgreSql));
    }

    [Test]
    public async Task A_read_only_unit_cannot_claim()
    {
        var failure = await Fails<UnitOfWorkException>(() =>
            Read(work => work.Of<Job>().Query().SkipLocked().ToListAsync())
        );

        Assert.That(failure.Message, Does.Contain("read-only"));
    }

    protected override void Configure(OrmPatternsBuilder orm) =>
        orm.AddMapsOf<JobQueueTests>().AddRepository<IJobRepository>();

    private static async Task<List<Job>> ClaimAsync(Work work)
    {
        var claimed = await work.Get<IJobRepository>().FindTop2ByIsDoneFalseOrderById();
        claimed.ForEach(job => job.IsDone = true);
        return claimed;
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
