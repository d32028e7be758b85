using System.Globalization;
using System.Text.Json;
using Catalogue.Queries.SearchByExample;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.WebUtilities;

namespace OrmPatterns.NH.Tests.AspNetCore;

[OnEveryDatabase]
public sealed class QueryStringTests(Engine engine) : WebFixture(engine)
{
    private static readonly SearchFields<Shipment> Fields = new SearchFields<Shipment>()
        .FilterAndSort(x => x.Zone)
        .FilterAndSort(x => x.Fragile)
        .Filter(x => x.Carrier, ignoreCase: true)
        .Filter(x => x.Contents)
        .Filter(x => x.Price)
        .Filter(x => x.OrderedAt, "ordered")
        .Filter(x => x.DueOn)
        .Ignore("keyset");

    [SetUp]
    public async Task Fill()
    {
        string[] carriers = ["Él Post", "Él Post", "100%", "100%", "100%", null];
        await Save(
            Enumerable
                .Range(1, 6)
                .Select(i => new Shipment
                {
                    Id = i,
                    Zone = i,
                    Fragile = i > 3,
                    Carrier = carriers[i - 1],
                    Price = i / 2m,
                    OrderedAt = new DateTime(2024, 3, i),
                })
        );
        await Serve(app => app.MapGet("/", async (HttpRequest request, IRepository<Shipment, int> shipments) =>
            {
                CultureInfo.CurrentCulture = new CultureInfo("")
                {
                    NumberFormat = { NumberDecimalSeparator = ",", NumberGroupSeparator = "." },
                };
                var asked = Fields.Read(request.Query);
                var ids = shipments.Query().Matching(asked.Search).Select(x => x.Id);
                return request.Query.ContainsKey("keyset")
                    ? (await ids.ToKeysetPageAsync(asked.Keyset)).Items
                    : (await ids.ToPageAsync(asked.Page)).Items;
            }));
    }

    [Test]
    public async Task Conditions_sort_and_page_are_read()
    {
        (string Query, string Ids)[] cases =
        [
            ("ZONE=2&zone=4", "2,4"),
            ("zone.gte=2&zone.LT=4", "2,3"),
            ("zone.not=1&zone.not=2&fragile=false", "3"),
            ("price.gt=1.5&price.lte=2.5", "4,5"),
            ("carrier=%C3%A9l+post", "1,2"),
            ("carrier.contains=%25", "3,4,5"),
            ("carrier.startsWith=_", ""),
            ("carrier.endsWith=POST", "1,2"),
            ("carrier.null=true", "6"),
            ("carrier.not=100%25", "1,2,6"),
            ("ordered.gte=2024-03-05", "5,6"),
            ("ordered=2024-03-01T02:00:00%2B02:00", "1"),
            ("sort=-fragile,Zone&size=2&page=1", "6,1"),
            ("keyset&size=2", "1,2"),
        ];

        foreach (var (query, ids) in cases)
        {
            AssertResponse(await Send("GET", $"/?{query}"), 200, $"[{ids}]", query);
        }
    }

    [Test]
    public async Task What_is_unknown_or_bad_is_a_400_that_names_it()
    {
        (string Query, string Field)[] cases =
        [
            ("duty=1", "duty"),
            ("sort=price", "price"),
            ("zone=two", "zone"),
            ("zone=1.5", "zone"),
            ("zone=99999999999", "zone"),
            ("price=1,5", "price"),
            ("ordered=03/04/2024", "ordered"),
            ("dueOn=2024-02-30", "dueOn"),
            ("zone.contains=1", "zone.contains"),
            ("carrier=%00", "carrier"),
            ("size=1001", "size"),
            ("size=0", "size"),
            ("page=-1", "page"),
            ("page=2147483647", "page"),
            ("keyset&cursor=abc", "cursor"),
            ("%1B[2J=1", "?[2J"),
            (string.Join('&', Enumerable.Repeat("zone.gt=1", 101)), "zone.gt"),
        ];

        foreach (var (query, field) in cases)
        {
            var (status, body) = await Send("GET", $"/?{query}");
            Assert.That(status, Is.EqualTo(400), query);
            Assert.That(
                JsonDocument.Parse(body).RootElement.GetProperty("field").GetString(),
                Is.EqualTo(field),
                query
            );
        }

        var many = new QueryCollection(QueryHelpers.ParseQuery(string.Join('&', Enumerable.Repeat("zone=1", 1001))));
        Assert.That(
            () => Fields.Read(many),
            Throws.TypeOf<InvalidSearchException>().With.Message.Contains("more than 1000 values")
        );
        Assert.That(
            new SearchFields<Shipment> { MaxValuesPerField = 2000 }
                .Filter(x => x.Zone)
                .Read(many)
                .Page.Size,
            Is.EqualTo(20)
        );
    }

    protected override void Configure(OrmPatternsBuilder orm) => orm.AddMapsOf<Shipment>();
}
