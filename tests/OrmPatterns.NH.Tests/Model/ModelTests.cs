using System.Globalization;
using NHibernate;
using static OrmPatterns.NH.Tests.Model.Planner;

namespace OrmPatterns.NH.Tests.Model;

/// <summary>Runs random units of work of two tenants, and compares the database with a plain model after each.</summary>
[OnEveryDatabase]
public sealed class ModelTests(Engine engine) : DatabaseFixture(engine)
{
    private const int Variants = 4;

    private static int Units => Setting("ORMPATTERNS_UNITS", 240) / Variants;

    [Test]
    public async Task The_database_holds_what_a_plain_model_does([Values] bool caches, [Values] bool marksDeletes)
    {
        Start(orm => Configure(orm, caches, marksDeletes));
        await Write(async work =>
        {
            using var all = work.Unit.AcrossTenants();
            await work.Of<Label>()
                .InsertAllAsync(
                    PlannerState.LabelIds.Select(id => new Label { Id = id, Tenant = PlannerState.TenantOfLabel(id) })
                );
        });
        var state = new PlannerState(marksDeletes);
        var failed = 0;

        var first = Setting("ORMPATTERNS_SEED", 1) + (((caches ? 2 : 0) + (marksDeletes ? 1 : 0)) * Units);
        for (var seed = first; seed < first + Units; seed++)
        {
            var versions = Versions();
            var next = state.Copy();
            var unit = new RandomUnit(seed, next, versions);
            using var log = SqlLog.Capture();
            try
            {
                await RunAsync(unit);
                var before = state;
                if (!unit.MustFail)
                {
                    state = next;
                }

                failed += unit.MustFail ? 1 : 0;
                await CompareAsync(state);
                CompareVersions(before, state, versions);
            }
            catch (Exception failure)
            {
                var writes = log
                    .Statements.Where(statement => statement.Kind != StatementKind.Select)
                    .Select(statement => statement.Sql);
                throw new AssertionException(
                    $"Unit {seed}: {string.Join("; ", unit.Steps)}\n{failure}\n{string.Join('\n', writes)}"
                );
            }
        }

        Assert.That(failed, Is.InRange(1, Units / 2), "Units that were refused or rolled back");
    }

    protected override void Configure(IServiceCollection services) => services.AddScoped<Caller>();

    private static void Configure(OrmPatternsBuilder orm, bool caches, bool marksDeletes)
    {
        orm.AddMapsOf<Planner>()
            .AddTenancy<IOfTenant, int>(row => row.Tenant, services => services.GetRequiredService<Caller>().Tenant);
        if (caches)
        {
            orm.UseSecondLevelCache(TimeSpan.FromHours(1));
        }

        if (marksDeletes)
        {
            orm.AddSoftDelete<IRemovable>(row => row.Removed);
        }
    }

    private static int Setting(string name, int usual) =>
        Environment.GetEnvironmentVariable(name) is { Length: > 0 } text
            ? int.Parse(text, CultureInfo.InvariantCulture)
            : usual;

    private async Task RunAsync(RandomUnit unit)
    {
        try
        {
            await Write(unit.RunAsync);
        }
        catch (Exception refusal)
            when (unit.MustFail
                && refusal
                    is HiddenRowException
                        or VersionConflictException
                        or ObjectNotFoundException
                        or OperationCanceledException
            )
        {
            return;
        }

        Assert.That(unit.MustFail, Is.False, "The unit was committed.");
    }

    private async Task CompareAsync(PlannerState state)
    {
        Assert.That(Db.Rows(PlannerState.Sql), Is.EquivalentTo(state.Lines()), "The tables");
        foreach (var tenant in (int[])[1, 2])
        {
            var shown = await Read(async work =>
            {
                work.Get<Caller>().Tenant = tenant;
                var lines = new List<string>();
                foreach (var id in state.Projects.Keys)
                {
                    lines.AddRange(
                        await work.Of<Project>().FindByIdAsync(id) is { } project ? PlannerState.LinesOf(project) : []
                    );
                }

                return lines;
            });
            Assert.That(shown, Is.EquivalentTo(state.LinesShownTo(tenant)), $"What tenant {tenant} loads");
        }
    }

    private void CompareVersions(PlannerState before, PlannerState after, Dictionary<int, int> versionsBefore)
    {
        var renamed = after.Projects.Where(project =>
            before.Projects.GetValueOrDefault(project.Key) is { } old && old.Name != project.Value.Name
        );
        var versions = Versions();
        foreach (var (id, _) in renamed)
        {
            Assert.That(versions[id], Is.GreaterThan(versionsBefore[id]), $"The version of project {id}");
        }

        if (before == after)
        {
            Assert.That(versions, Is.EquivalentTo(versionsBefore), "The versions after a rollback");
        }
    }

    private Dictionary<int, int> Versions() =>
        Db.Rows("select id, version from project union all select id, version from item")
            .Select(row => Array.ConvertAll(row.Split('|'), int.Parse))
            .ToDictionary(row => row[0], row => row[1]);
}
