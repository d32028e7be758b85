using System.Linq.Expressions;
using System.Text.Json;
using NHibernate;
using OrmPatterns.NH.Tests.Hotel;

namespace OrmPatterns.NH.Tests.Views;

public sealed record GuestView(string Name, int? CountryId);

public sealed record ChargeView(int Amount, GuestView Payer);

public sealed record StayView(
    int Id,
    GuestView Guest,
    int ChargesCount,
    IReadOnlyList<ChargeView> Charges,
    string[] Tags
);

[Repository]
public interface IStayViews : IRepository<Stay, int>
{
    Task<Page<StayView>> FindPageByAsync(PageRequest page);

    Task<KeysetPage<StayView>> FindNextByAsync(KeysetRequest page);

    IAsyncEnumerable<StayView> StreamAllByOrderById();
}

[OnEveryDatabase]
public sealed class ViewTests(Engine engine) : HotelFixture(engine)
{
    [Test]
    public async Task Views_equal_the_same_lambda_over_objects()
    {
        var all = await Seed();
        var least = 1;
        var most = 2;
        (Expression<Func<Stay, object>> View, int Collections)[] views =
        [
            (
                x => new
                {
                    x.Id,
                    Town = x.Address == null ? null : x.Address.City,
                    Guest = x.Guest == null ? null : new { x.Guest.Name, Abroad = x.Guest.Country != null },
                    x.OrderDate.Year,
                    x.CheckIn,
                },
                0
            ),
            (
                x => new
                {
                    x.Charges.Count,
                    Sum = x.Charges.Sum(c => c.Amount),
                    Paid = x.Charges.Count(c => c.Payer != null),
                    Most = x.Charges.Max(c => (int?)c.Amount),
                    Sea = x.Tags.Any(t => t == "sea"),
                },
                0
            ),
            (
                x => new
                {
                    Label = x.Origin + "/" + x.Nights,
                    Total = x.Price * (x.Nights ?? 1),
                    Kind = x.IsActive ? x.Tier : Tier.Low,
                    x.Address,
                },
                0
            ),
            (
                x => new
                {
                    Tags = x.Tags.OrderByDescending(t => t).ToArray(),
                    Big = x
                        .Charges.Where(c => c.Amount >= least)
                        .Select(c => new
                        {
                            c.Id,
                            c.Item,
                            Of = x.Id,
                        })
                        .ToList(),
                },
                2
            ),
            (
                x => x.Charges.OrderByDescending(c => c.Amount).ThenBy(c => c.Id).Take(most).Select(c => c.Id).ToList(),
                1
            ),
            (
                x =>
                    x.Charges.Where(c => c.Amount < x.Nights)
                        .Skip(1)
                        .Take(1)
                        .Select(c => new { c.Id, Siblings = c.Stay.Charges.Select(s => s.Amount).Distinct().ToList() })
                        .ToList(),
                2
            ),
            (
                x => new
                {
                    Long = x.Origin != null && x.Origin.Length > 4,
                    Day = x.CheckIn.HasValue ? x.CheckIn.Value.Day : 0,
                    Spa = x.Tags.Contains("spa"),
                    Few = x.Charges.Count < 2,
                },
                0
            ),
            (
                x => new
                {
                    First = x.Charges.OrderBy(c => c.Id).Select(c => c.Item).FirstOrDefault(),
                    Mean = x.Charges.Average(c => (double?)c.Amount) > 0.9,
                    Half = Math.Round(x.Price / 2),
                },
                0
            ),
            (x => x.IsActive ? x.Tags.Order().ToList() : new List<string>(), 1),
            (x => Json(x.Origin), 0),
            (x => x.Charges.Take(2).Where(c => c.Amount > 0).Select(c => c.Id).ToList(), 1),
            (x => x.Charges.GroupBy(c => c.Amount).Where(g => g.Key > 0).Select(g => g.Key).ToList(), 1),
            (
                x =>
                    x.Charges.GroupBy(c => c.Amount)
                        .OrderBy(g => g.Key)
                        .Select(g => new
                        {
                            g.Key,
                            Count = g.Count(),
                            Items = g.Select(c => c.Item).ToList(),
                        })
                        .ToList(),
                2
            ),
        ];

        await Read(async work =>
        {
            foreach (var (view, collections) in views)
            {
                using var log = SqlLog.Capture();
                var found = await work.Of<Stay>()
                    .Query()
                    .Where(x => x.Id > 5)
                    .OrderBy(x => x.Id)
                    .AsView(view)
                    .ToListAsync();
                Assert.That(found.Select(Json), Is.EqualTo(all.Skip(5).Select(view.Compile()).Select(Json)), $"{view}");
                Assert.That(log.Statements.Count, Is.EqualTo(1 + collections), $"{view}");
                Assert.That(work.Session.Statistics.EntityCount, Is.Zero, $"{view}");
            }
        });
    }

    [Test]
    public async Task Names_fill_nested_records_lists_and_counts_in_every_kind_of_page()
    {
        var all = await Seed(40);
        static GuestView Of(Guest guest) => guest is null ? null : new GuestView(guest.Name, guest.Country?.Id);
        var expected = all.Select(x =>
                Json(
                    new StayView(
                        x.Id,
                        Of(x.Guest),
                        x.Charges.Count,
                        [.. x.Charges.Select(c => new ChargeView(c.Amount, Of(c.Payer)))],
                        [.. x.Tags.Order()]
                    )
                )
            )
            .ToList();

        await Read(async work =>
        {
            var stays = work.Get<IStayViews>();
            using var log = SqlLog.Capture();
            var page = await stays.FindPageByAsync(PageRequest.Of(1, 15));
            Assert.That(page.TotalCount, Is.EqualTo(40));
            Assert.That(log.Statements.Count, Is.EqualTo(3));
            Assert.That(log.Statements.Select(sent => sent.Sql), Has.None.Contains("origin"));
            var second = await stays.FindNextByAsync(
                KeysetRequest.After((await stays.FindNextByAsync(KeysetRequest.First(15))).NextCursor, 15)
            );
            Assert.That(page.Items.Select(Json), Is.EqualTo(expected[15..30]).And.EqualTo(second.Items.Select(Json)));
            Assert.That((await stays.StreamAllByOrderById().ToListAsync()).Select(Json), Is.EqualTo(expected));

            var view = stays.Query().Where(x => x.Id <= 3).AsView(x => x.Tags.ToList());
            var slice = await view.ToSliceAsync(PageRequest.Of(0, 2));
            var keyset = await view.ToKeysetPageAsync(KeysetRequest.First(2));
            var firstTwo = Json(all.Take(2).Select(x => x.Tags.Order()));
            Assert.That(Json(slice.Items), Is.EqualTo(firstTwo));
            Assert.That(slice.HasNext, Is.True);
            Assert.That(Json(keyset.Items), Is.EqualTo(firstTwo));
            Assert.That(keyset.HasNext, Is.True);
        });
    }

    [Test]
    public async Task What_cannot_run_in_SQL_is_an_error()
    {
        await Seed(20);
        (Expression<Func<Stay, object>> View, string Message)[] views =
        [
            (x => new { x.Guest }, "holds no entity"),
            (x => x.Unmapped, "mapped to columns"),
            (x => x.Charges.ToList(), "holds no entity"),
            (x => new { x.Guest.Id }, "Int32?"),
        ];

        foreach (var (view, message) in views)
        {
            Assert.That(
                (
                    await Fails<QueryException>(() => Read(work => work.Of<Stay>().Query().AsView(view).ToListAsync()))
                ).Message,
                Does.Contain(message),
                $"{view}"
            );
        }
    }

    protected override void Configure(OrmPatternsBuilder orm) => base.Configure(orm.AddRepository<IStayViews>());

    private static string Json(object value) => JsonSerializer.Serialize(value);
}
