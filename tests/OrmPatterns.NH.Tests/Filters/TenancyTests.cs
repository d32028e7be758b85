using NHibernate;
using NHibernate.Linq;
using OrmPatterns.NH.Tests.Model;
using static OrmPatterns.NH.Tests.Model.Planner;

namespace OrmPatterns.NH.Tests.Filters;

[OnEveryDatabase]
public sealed class TenancyTests(Engine engine) : DatabaseFixture(engine)
{
    private const int Own = 1;
    private const int Other = 2;

    [SetUp]
    public async Task Seed()
    {
        foreach (var tenant in (int[])[Own, Other])
        {
            var label = new Label { Id = tenant };
            var project = new Project
            {
                Id = tenant,
                Name = "plan",
                Steps = [new Step { Id = tenant }],
                Labels = { label },
            };
            project.Items.Add(
                new Bug
                {
                    Id = tenant,
                    Title = "crash",
                    Project = project,
                    Label = label,
                }
            );
            await As(tenant, async work =>
            {
                await work.Of<Label>().AddAsync(label);
                await work.Of<Project>().AddAsync(project);
            });
        }
    }

    [Test]
    public void New_rows_get_the_tenant_also_by_cascade() =>
        Assert.That(
            Db.Rows("select id, tenant from item union all select id, tenant from step"),
            Is.EquivalentTo(["1|1", "2|2", "1|1", "2|2"])
        );

    [Test]
    public async Task No_way_of_reading_shows_a_row_of_another_tenant()
    {
        await As(Other, work => work.Of<Project>().FindByIdAsync(Other));
        await As(Own, async work =>
        {
            var session = work.Session;
            Assert.That(await work.Of<Project>().FindByIdAsync(Other), Is.Null, "The repository, from the cache");
            Assert.That(await session.GetAsync<Item>(Other), Is.Null, "The session");
            Assert.That(
                () => session.Load<Label>(Other).Tenant,
                Throws.InstanceOf<ObjectNotFoundException>(),
                "A proxy"
            );
            Assert.That(
                await work.Of<Bug>().Query().Select(x => x.Project.Id).ToListAsync(),
                Is.EqualTo([Own]),
                "LINQ"
            );
            Assert.That(
                await session.CreateQuery("select x.id from Step x").ListAsync<int>(),
                Is.EqualTo([Own]),
                "HQL"
            );
            Assert.That(await session.QueryOver<Label>().RowCountAsync(), Is.EqualTo(1), "Criteria");
            Assert.That(await work.Of<Item>().Query().StreamAsync().CountAsync(), Is.EqualTo(1), "A stream");
        });
    }

    [Test]
    public async Task No_way_of_writing_reaches_a_row_of_another_tenant()
    {
        var before = Db.Rows(PlannerState.Sql);
        var routes = new Dictionary<string, Func<Work, Project, Task>>
        {
            ["add"] = (work, _) => work.Of<Label>().AddAsync(new Label { Id = 9, Tenant = Other }),
            ["insert in bulk"] = (work, _) => work.Of<Label>().InsertAllAsync([new Label { Id = 9, Tenant = Other }]),
            ["move"] = (_, project) =>
            {
                project.Tenant = Other;
                return Task.CompletedTask;
            },
            ["merge"] = (work, _) => work.Session.MergeAsync(new Step { Id = Other }),
            ["reattach"] = (work, _) => work.Session.UpdateAsync(new Step { Id = Other, Tenant = Own }),
            ["lock"] = (work, _) => work.Session.LockAsync(new Step { Id = Other, Tenant = Own }, LockMode.None),
            ["delete a stub"] = (work, _) => work.Session.DeleteAsync(new Step { Id = Other, Tenant = Own }),
            ["refer"] = (work, project) =>
            {
                project.Items[0].Label = work.Of<Label>().GetReference(Other);
                return Task.CompletedTask;
            },
            ["link"] = (work, project) => Task.FromResult(project.Labels.Add(work.Of<Label>().GetReference(Other))),
            ["adopt"] = (_, project) =>
            {
                project.Steps = [new Step { Id = Other }];
                return Task.CompletedTask;
            },
            ["move by query"] = (work, _) => work.Of<Step>().Query().UpdateAsync(x => new { Tenant = Other }),
            ["refer in bulk"] = (work, _) =>
                work.Of<Item>()
                    .UpdateAllAsync(x => true, set => set.Set(x => x.Label, work.Of<Label>().GetReference(Other))),
            ["move by HQL"] = (work, _) => work.Session.CreateQuery("update Step set Tenant = 2").ExecuteUpdateAsync(),
        };

        foreach (var (name, route) in routes)
        {
            var failure = await Fails<HibernateException>(() =>
                As(Own, async work => await route(work, await work.Of<Project>().FindByIdAsync(Own)))
            );

            Assert.That(failure, Is.TypeOf<HiddenRowException>(), $"{name}: {failure}");
            Assert.That(Db.Rows(PlannerState.Sql), Is.EqualTo(before), name);
        }
    }

    [Test]
    public async Task Bulk_work_skips_the_rows_of_another_tenant()
    {
        await As(Own, async work =>
        {
            Assert.That(
                await work.Of<Item>().UpdateAllAsync(x => true, set => set.Set(x => x.Title, "seen")),
                Is.EqualTo(1)
            );
            Assert.That(await work.Of<Project>().DeleteAllByIdAsync([Own, Other]), Is.EqualTo(1));
        });

        Assert.That(Db.Rows("select id, title from item"), Is.EqualTo(["2|crash"]));
    }

    [Test]
    public async Task Updates_and_deletes_have_the_tenant_in_their_WHERE()
    {
        using var log = SqlLog.Capture();
        await As(Own, async work =>
        {
            var bug = await work.Of<Bug>().FindByIdAsync(Own);
            bug.Severity = 3;
            await work.Session.FlushAsync();
            await work.Of<Bug>().DeleteAsync(bug);
        });

        var writes = Sql(log, StatementKind.Update).Concat(Sql(log, StatementKind.Delete));
        Assert.That(writes, Has.Exactly(4).Items.And.All.Match("(?i)where .*tenant = "));
    }

    [Test]
    public async Task Without_a_tenant_nothing_is_read_or_written()
    {
        Func<Work, Task>[] routes =
        [
            work => work.Of<Project>().FindAllAsync(),
            work => work.Of<Project>().FindByIdAsync(Own),
            work => work.Session.QueryOver<Item>().RowCountAsync(),
            work => work.Of<Label>().AddAsync(new Label { Id = 9, Tenant = Own }),
            work => work.Of<Item>().DeleteAllAsync(x => true),
        ];

        foreach (var route in routes)
        {
            Assert.That((await Fails<UnitOfWorkException>(() => Write(route))).Message, Does.Contain("AcrossTenants"));
        }
    }

    [Test]
    public async Task Sessions_of_the_application_have_no_tenant()
    {
        var factory = Host.GetRequiredService<ISessionFactory>();
        using var session = factory.OpenSession();
        using var stateless = factory.OpenStatelessSession();

        await Fails<UnitOfWorkException>(() => session.Query<Project>().ToListAsync());
        await Fails<UnitOfWorkException>(() => stateless.GetAsync<Step>(Own));
    }

    [Test]
    public Task AcrossTenants_shows_all_until_it_ends_and_a_held_query_follows() => As(Own, async work =>
        {
            var ids = work.Of<Project>().Query().OrderBy(x => x.Id).Select(x => x.Id);
            using (work.Unit.AcrossTenants())
            {
                Assert.That(await ids.ToListAsync(), Is.EqualTo([Own, Other]));
                (await work.Of<Project>().FindByIdAsync(Other)).Name = "audited";
            }

            Assert.That(await ids.ToListAsync(), Is.EqualTo([Own]));
            Assert.That(await work.Of<Project>().FindByIdAsync(Other), Is.Null);

            work.Get<Caller>().Tenant = Other;
            Assert.That(
                await ids.Select(id => work.Of<Project>().Query().Single(x => x.Id == id).Name).ToListAsync(),
                Is.EqualTo(["audited"])
            );
        });

    protected override void Configure(OrmPatternsBuilder orm) =>
        orm.AddMapsOf<Planner>()
            .UseSecondLevelCache(TimeSpan.FromHours(1))
            .AddTenancy<IOfTenant, int>(row => row.Tenant, services => services.GetRequiredService<Caller>().Tenant);

    protected override void Configure(IServiceCollection services) => services.AddScoped<Caller>();

    private Task As(int tenant, Func<Work, Task> action) =>
        Write(work =>
        {
            work.Get<Caller>().Tenant = tenant;
            return action(work);
        });
}
