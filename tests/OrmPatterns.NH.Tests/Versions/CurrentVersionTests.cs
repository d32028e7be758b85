using System.Data;
using Catalogue.Versions.CurrentVersion;
using Microsoft.Extensions.Time.Testing;
using NHibernate.Linq;

namespace OrmPatterns.NH.Tests.Versions;

[OnEveryDatabase]
public sealed class CurrentVersionTests(Engine engine) : DatabaseFixture(engine)
{
    private static readonly DateTimeOffset Day1 = new(2024, 1, 1, 0, 0, 0, TimeSpan.Zero);

    private readonly FakeTimeProvider _time = new(Day1);

    /// <summary>Application 1 has the versions one, two and three (ids 1 to 3), a day apart. Application 2 has one.</summary>
    [SetUp]
    public async Task AddHistory()
    {
        await Save(new Application { Name = "first" }, new Application { Name = "second" });
        foreach (var (application, notes) in new[] { (1, "one"), (1, "two"), (1, "three"), (2, "other") })
        {
            await Write(work => Supersede(work, application, notes));
            _time.Advance(TimeSpan.FromDays(1));
        }
    }

    [Test]
    public async Task Collections_queries_counts_and_look_ups_see_current_versions() =>
        await Read(async work =>
        {
            var applications = work.Of<Application>();
            var versions = work.Of<ApplicationVersion>();

            Assert.That(await versions.Query().Select(x => x.Notes).ToListAsync(), Is.EquivalentTo(["three", "other"]));
            Assert.That(await versions.CountAsync(), Is.EqualTo(2L));
            Assert.That(await work.Of<Revision>().CountAsync(), Is.EqualTo(2L));
            Assert.That(await versions.ExistsByIdAsync(1), Is.False);
            Assert.That(await versions.ExistsByIdAsync(3), Is.True);
            Assert.That(await versions.FindByIdAsync(1), Is.Null);
            Assert.That((await versions.FindByIdAsync(3)).Notes, Is.EqualTo("three"));
            Assert.That(await applications.Query().Select(x => x.Versions.Count).ToListAsync(), Is.EqualTo([1, 1]));
            Assert.That(
                await applications.Query().CountAsync(x => x.Versions.Any(version => version.Notes == "one")),
                Is.Zero
            );
            Assert.That(
                await applications.Query().SelectMany(x => x.Versions).Select(x => x.Notes).ToListAsync(),
                Is.EquivalentTo(["three", "other"])
            );
        });

    [TestCase(false, 2)]
    [TestCase(true, 1)]
    public async Task Collections_are_filtered_whether_batched_or_fetched(bool fetch, int statements) =>
        await Read(async work =>
        {
            using var log = SqlLog.Capture();
            var query = work.Of<Application>().Query().OrderBy(x => x.Id);
            var applications = await (fetch ? query.FetchMany(x => x.Versions) : query.AsQueryable()).ToListAsync();

            Assert.That(applications.SelectMany(Notes), Is.EqualTo(["three", "other"]));
            Assert.That(log.Statements, Has.Count.EqualTo(statements));
            Assert.That(log.Statements[^1].Sql, Does.Contain("valid_to is null"));
        });

    [Test]
    public async Task A_reference_to_an_old_version_still_loads()
    {
        await Write(work =>
            work.Of<Review>().AddAsync(new Review { Subject = work.Of<ApplicationVersion>().GetReference(1) })
        );

        await Read(async work =>
        {
            Assert.That((await work.Of<Review>().FindByIdAsync(1)).Subject.Notes, Is.EqualTo("one"));
            Assert.That(
                await work.Of<ApplicationVersion>().FindByIdAsync(1),
                Is.Null,
                "being in the session does not make it current"
            );
        });
        await Read(async work =>
        {
            Assert.That(
                (await work.Of<Review>().Query().Fetch(x => x.Subject).SingleAsync()).Subject.Notes,
                Is.EqualTo("one")
            );
            Assert.That(await work.Of<Review>().Query().CountAsync(x => x.Subject.Notes == "one"), Is.EqualTo(1));
        });
    }

    [Test]
    public async Task Scopes_show_history_or_an_instant_and_leave_no_stale_collection() =>
        await Read(async work =>
        {
            var versions = work.Of<ApplicationVersion>();
            var application = await work.Of<Application>().FindByIdAsync(1);
            Assert.That(Notes(application), Is.EqualTo(["three"]));

            using (work.Unit.IncludeHistory())
            {
                Assert.That(Notes(application), Is.EqualTo(["one", "two", "three"]));
                using (work.Unit.AsOf(Day1.AddDays(1).ToOffset(TimeSpan.FromHours(-5))))
                {
                    Assert.That(Notes(application), Is.EqualTo(["two"]));
                    Assert.That(await versions.CountAsync(), Is.EqualTo(1));
                    Assert.That(await versions.FindByIdAsync(1), Is.Null);
                    Assert.That((await versions.FindByIdAsync(2))?.Notes, Is.EqualTo("two"));
                }

                Assert.That(await versions.CountAsync(), Is.EqualTo(4));
            }

            Assert.That(Notes(application), Is.EqualTo(["three"]));
        });

    [Test]
    public async Task Changing_the_scope_writes_nothing_and_loses_no_change()
    {
        using var log = SqlLog.Capture();
        await Write(async work =>
        {
            var application = await work.Of<Application>().FindByIdAsync(1);
            Assert.That(application.Versions, Has.One.Items);
            using (work.Unit.IncludeHistory())
            {
                application.Versions.Remove(application.Versions.Single(version => version.Notes == "one"));
            }

            Assert.That(application.Versions, Has.One.Items);
        });

        Assert.That(
            Db.Rows("select notes from application_version order by id"),
            Is.EqualTo(["two", "three", "other"])
        );
        Assert.That(Sql(log, StatementKind.Update), Is.Empty);
    }

    [Test]
    public async Task Superseding_closes_one_version_and_opens_the_next_at_one_instant() =>
        await Write(async work =>
        {
            var application = await work.Of<Application>().FindByIdAsync(1);
            var old = application.Versions.Single();
            using var log = SqlLog.Capture();

            var next = await Supersede(work, 1, "four");

            Assert.That(old.ValidTo, Is.EqualTo(_time.GetUtcNow()));
            Assert.That(next.ValidFrom, Is.EqualTo(_time.GetUtcNow()));
            Assert.That(next.ValidTo, Is.Null);
            Assert.That(log.Statements[0].Sql, Does.Contain("for update"));
            Assert.That(
                log.Statements.Skip(2).Select(s => s.Kind),
                Is.EqualTo([StatementKind.Update, StatementKind.Insert, StatementKind.Insert])
            );
            Assert.That(application.Current, Is.SameAs(next));
            Assert.That(Notes(application), Is.EqualTo(["four"]));
        });

    [Test]
    public async Task A_version_that_cannot_be_saved_leaves_the_old_one_current()
    {
        await Fails<NotNullViolationException>(() => Write(work => Supersede(work, 1, notes: null)));

        Assert.That(Db.Rows("select id from revision where valid_to is null order by id"), Is.EqualTo(["3", "4"]));
    }

    [TestCase(IsolationLevel.ReadCommitted)]
    [TestCase(IsolationLevel.RepeatableRead)]
    public async Task Many_at_once_leave_one_current_version_and_no_gap(IsolationLevel isolation)
    {
        await Save(new Application { Name = "third" });

        await Task.WhenAll(
            Enumerable
                .Range(0, 8)
                .Select(i =>
                    Task.Run(() =>
                        Write(
                            async work =>
                            {
                                _ = (await work.Of<Application>().FindByIdAsync(3)).Versions.Count;
                                await Supersede(work, 3, $"rival {i}");
                            },
                            new UnitOfWorkOptions { IsolationLevel = isolation, MaxAttempts = 50 }
                        )
                    )
                )
        );

        await Read(async work =>
        {
            using var history = work.Unit.IncludeHistory();
            var all = (await work.Of<Application>().FindByIdAsync(3))
                .Versions.OrderBy(version => version.ValidFrom)
                .ToList();
            Assert.That(all, Has.Count.EqualTo(8));
            Assert.That(
                all.Select(version => version.ValidTo),
                Is.EqualTo(all.Skip(1).Select(version => (DateTimeOffset?)version.ValidFrom).Append(null))
            );
        });
    }

    [TestCase(false)]
    [TestCase(true)]
    public async Task Deleting_the_owner_removes_its_history(bool throughSession)
    {
        await Write(async work =>
        {
            var application = await work.Of<Application>().FindByIdAsync(1);
            if (throughSession)
            {
                _ = application.Versions.Count;
                work.Session.Delete(application);
            }
            else
            {
                await work.Of<Application>().DeleteAsync(application);
            }

            Assert.That(await work.Of<ApplicationVersion>().CountAsync(), Is.EqualTo(1), "the filter is on again");
        });

        Assert.That(Db.Rows("select notes from application_version"), Is.EqualTo(["other"]));
        Assert.That(Db.Count("revision"), Is.EqualTo(1));
    }

    [Test]
    public async Task The_current_version_is_a_reference_that_can_be_fetched_and_filtered()
    {
        await Save(new Application { Name = "third" });
        await Read(async work =>
        {
            using var log = SqlLog.Capture();
            var all = await work.Of<Application>().Query().Fetch(x => x.Current).OrderBy(x => x.Id).ToListAsync();

            Assert.That(all.Select(x => x.Current?.Notes), Is.EqualTo(["three", "other", null]));
            Assert.That(log.Statements, Has.One.Items);
            Assert.That(
                await work.Of<Application>()
                    .Query()
                    .Where(x => x.Current.Notes == "other")
                    .Select(x => x.Name)
                    .ToListAsync(),
                Is.EqualTo(["second"])
            );
        });
    }

    protected override void Configure(OrmPatternsBuilder orm) => orm.AddMapsOf<Application>();

    protected override void Configure(IServiceCollection services) => services.AddSingleton<TimeProvider>(_time);

    private static IEnumerable<string> Notes(Application application) =>
        application.Versions.OrderBy(version => version.Id).Select(version => version.Notes);

    private static Task<ApplicationVersion> Supersede(Work work, int application, string notes) =>
        work.Unit.SupersedeAsync(
            new ApplicationVersion { Application = work.Of<Application>().GetReference(application), Notes = notes }
        );
}
