using System.Linq.Expressions;
using NHibernate.Linq;

namespace OrmPatterns.NH.Tests.Values;

/// <summary>Each expression must give in SQL what it gives on the objects.</summary>
[OnEveryDatabase]
public sealed class TimeArithmeticTests(Engine engine) : SpecimenFixture(engine)
{
    private static readonly DateTime Middle = new(2024, 2, 29, 12, 0, 0);
    private static readonly DateOnly Day = DateOnly.FromDateTime(Middle);
    private static readonly DateTimeOffset Instant = new(Middle, TimeSpan.FromHours(5));

    private readonly List<Specimen> _all =
    [
        .. Enumerable
            .Range(-20, 41)
            .Select(n => new Specimen
            {
                Signed32 = n % 7,
                Clock = Middle.AddHours(n * 36),
                Utc = DateTime.SpecifyKind(Middle.AddHours(n * 30).AddMilliseconds(n), DateTimeKind.Utc),
                Instant = Instant.AddHours(n * 36).ToUniversalTime(),
                Day = Day.AddDays(n * 2),
                Span = TimeSpan.FromHours(n * 5),
                Text = (Math.Abs(n) % 3) switch
                {
                    0 => null,
                    1 => "",
                    _ => " ",
                },
            }),
    ];

    private static IEnumerable<TestCaseData> Conditions =>
        (
            (Expression<Func<Specimen, bool>>[])
                [
                    x => x.Day.Value.AddDays(8) > Day,
                    x => x.Day.Value.AddDays(8) == Day,
                    x => x.Day.Value.AddMonths(1) == Day,
                    x => x.Day.Value.AddYears(1) == new DateOnly(2025, 2, 28),
                    x => x.Clock.Value.AddDays(1.5) == Middle,
                    x => x.Clock.Value.AddDays(x.Signed32.Value).AddMinutes(-1) < Middle,
                    x => x.Instant.Value.AddHours(-36) == Instant,
                    x => x.Clock + x.Span > Middle,
                    x => x.Clock.Value - TimeSpan.FromDays(3) == Middle,
                    x => x.Instant - x.Span <= Instant,
                    x => x.Clock - x.Utc > TimeSpan.FromHours(20),
                    x => (Middle - x.Clock.Value).TotalDays > 4.4,
                    x => (Instant - x.Instant.Value).TotalHours == 72,
                    x => x.Span.Value.TotalMinutes < 301,
                    x => x.Day.Value.DayOfWeek == DayOfWeek.Sunday,
                    x => x.Clock.Value.DayOfWeek > DayOfWeek.Thursday,
                    x =>
                        x.Clock.Value.Year == 2024
                        && x.Clock.Value.Month == 3
                        && x.Day.Value.Day > 9
                        && x.Instant.Value.Hour == 7
                        && x.Utc.Value.Minute + x.Utc.Value.Second == 0,
                    x => x.Clock.Value.Date == Middle.Date,
                    x =>
                        x.Text != null
                        && (x.Text + "ab").Trim().Replace("a", "cd").Substring(1).Length == 2
                        && x.Text.Length == 1,
                    x => string.IsNullOrEmpty(x.Text),
                    x => !string.IsNullOrEmpty(x.Text),
                ]
        ).Select(condition => new TestCaseData(condition).SetArgDisplayNames(condition.Body.ToString()));

    [SetUp]
    public Task Seed() => Save(_all);

    [TestCaseSource(nameof(Conditions))]
    public async Task A_condition_matches_the_same_rows(Expression<Func<Specimen, bool>> condition)
    {
        var expected = _all.Where(condition.Compile()).Select(x => x.Id).ToList();

        Assert.That(expected, Has.Count.InRange(1, _all.Count - 1));
        Assert.That(await Query(all => all.Where(condition).Select(x => x.Id)), Is.EquivalentTo(expected));
    }

    [Test]
    public async Task A_projection_gives_the_same_values()
    {
        Expression<Func<Specimen, object>> row = x => new
        {
            Day = x.Day.Value.AddMonths(1),
            Later = x.Instant + x.Span,
            Gap = x.Clock - x.Utc,
            x.Clock.Value.DayOfWeek,
            x.Span.Value.TotalHours,
        };

        Assert.That(await Query(all => all.OrderBy(x => x.Id).Select(row)), Is.EqualTo(_all.Select(row.Compile())));
    }

    [Test]
    public async Task An_update_stores_them_in_the_columns_form()
    {
        await Write(work =>
            work.Of<Specimen>()
                .UpdateAllAsync(
                    x => true,
                    set => set.Set(x => x.Day, x => x.Day.Value.AddDays(8)).Set(x => x.Instant, x => x.Instant + x.Span)
                )
        );

        Assert.That(
            await Query(all => all.OrderBy(x => x.Id).Select(x => new { x.Day, x.Instant })),
            Is.EqualTo(_all.Select(x => new { Day = x.Day?.AddDays(8), Instant = x.Instant + x.Span }))
        );
        Assert.That(Db.Rows("select cast(day as text) from specimen where id = 21"), Is.EqualTo(["2024-03-08"]));
    }

    [Test]
    public async Task What_sql_cannot_compute_is_named_with_a_remedy()
    {
        var failure = await Fails<NotSupportedException>(() =>
            Read(work => work.Of<Specimen>().Query().CountAsync(x => x.Text.Normalize() == "a"))
        );

        Assert.That(failure.Message, Does.Contain("Normalize").And.Contain("after ToListAsync"));
    }
}
