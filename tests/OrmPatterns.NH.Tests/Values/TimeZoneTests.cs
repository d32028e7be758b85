using NHibernate.Linq;

namespace OrmPatterns.NH.Tests.Values;

/// <summary>The host, the connection and UTC are three different zones, and the culture has another calendar.</summary>
[OnEveryDatabase]
[NonParallelizable]
[SetCulture("th-TH")]
public sealed class TimeZoneTests(Engine engine) : SpecimenFixture(engine)
{
    private static readonly DateTime Utc = new(2024, 1, 2, 23, 4, 5, DateTimeKind.Utc);

    private readonly string? _zone = Environment.GetEnvironmentVariable("TZ");

    [SetUp]
    public void MoveTheHost() => SetZone("America/Los_Angeles");

    [TearDown]
    public void MoveBack() => SetZone(_zone);

    [Test]
    public async Task No_time_is_shifted()
    {
        var local = DateTime.SpecifyKind(Utc, DateTimeKind.Local);
        var loaded = await RoundTrip(
            new Specimen
            {
                Clock = Utc,
                Utc = Utc,
                Instant = new DateTimeOffset(Utc).ToOffset(TimeSpan.FromHours(2)),
            }
        );

        Assert.That(loaded.Clock, Is.EqualTo(Utc));
        Assert.That(loaded.Utc, Is.EqualTo(Utc));
        Assert.That(loaded.Utc?.Kind, Is.EqualTo(DateTimeKind.Utc));
        Assert.That(loaded.Instant?.UtcDateTime, Is.EqualTo(Utc));
        Assert.That((await RoundTrip(new Specimen { Clock = local })).Clock, Is.EqualTo(local));
    }

    [Test]
    public async Task Queries_mean_what_they_mean_in_csharp()
    {
        await Save(
            new Specimen
            {
                Clock = Utc,
                Instant = Utc,
                Day = new DateOnly(2024, 1, 2),
                Utc = DateTime.UtcNow.AddMinutes(-5),
            }
        );
        var instant = new DateTimeOffset(Utc);

        Assert.That(
            await Query(all =>
                all.Where(x => x.Clock == Utc && x.Instant == instant && x.Day == new DateOnly(2024, 1, 2))
            ),
            Has.One.Items
        );
        Assert.That(
            await Query(all => all.Where(x => x.Clock.Value.Date == Utc.Date && x.Clock.Value.Hour == 23)),
            Has.One.Items
        );
        Assert.That(
            await Query(all => all.Where(x => x.Instant.Value.Day == 2 && x.Instant.Value.Hour == 23)),
            Has.One.Items
        );
        Assert.That(await Query(all => all.Where(x => (x.Period.Since ?? x.Instant) == instant)), Has.One.Items);
        Assert.That(
            await Query(all => all.Where(x => x.Utc < DateTime.UtcNow && x.Utc > DateTime.UtcNow.AddHours(-1))),
            Has.One.Items
        );
        Assert.That(await Query(all => all.Select(x => x.Clock.Value.Date)), Is.EqualTo([Utc.Date]));
        Assert.That(await Read(work => work.Of<Specimen>().Query().MaxAsync(x => x.Instant)), Is.EqualTo(instant));
    }

    [Test]
    public async Task Instants_are_ordered_by_instant_not_by_clock()
    {
        var first = new DateTimeOffset(2024, 1, 2, 3, 4, 5, TimeSpan.FromHours(2));
        DateTimeOffset[] instants =
        [
            first,
            first.AddMilliseconds(500),
            first.AddHours(1).ToOffset(TimeSpan.FromHours(-8)),
        ];
        await Save(instants.Reverse().Select(instant => new Specimen { Instant = instant }));

        Assert.That(await Query(all => all.OrderBy(x => x.Instant).Select(x => x.Instant)), Is.EqualTo(instants));
    }

    protected override void Configure(OrmPatternsBuilder orm) =>
        base.Configure(Db.Use(orm, Db.IsPostgreSql ? "Timezone=Asia/Tokyo" : ""));

    private static void SetZone(string? zone)
    {
        Environment.SetEnvironmentVariable("TZ", zone);
        TimeZoneInfo.ClearCachedData();
    }
}
