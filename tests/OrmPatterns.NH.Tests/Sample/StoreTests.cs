using System.Globalization;
using System.Net.Http.Json;
using System.Text.Json.Nodes;
using System.Text.RegularExpressions;

namespace OrmPatterns.NH.Tests.Sample;

/// <summary>
/// The sample's answers over HTTP against plain SQL: on its own data, and on Chinook where ORMPATTERNS_CHINOOK names
/// the folder of Chinook's two scripts.
/// </summary>
[TestFixtureSource(nameof(Stores))]
[FixtureLifeCycle(LifeCycle.SingleInstance)]
public sealed partial class StoreTests(Engine engine, bool isChinook)
{
    private static readonly string? ChinookFolder = Environment.GetEnvironmentVariable("ORMPATTERNS_CHINOOK");

    private TestDatabase _database;
    private SampleProcess _sample;
    private HttpClient _client;

    private static IEnumerable<object[]> Stores =>
        from database in new[] { Engine.Sqlite, Engine.PostgreSql }
        from chinook in new[] { false, true }
        where !chinook || !string.IsNullOrEmpty(ChinookFolder)
        select new object[] { database, chinook };

    [OneTimeSetUp]
    public async Task Start()
    {
        _database = new TestDatabase(engine);
        if (isChinook)
        {
            var script = await File.ReadAllTextAsync(Path.Combine(ChinookFolder, $"Chinook_{engine}.sql"));
            _database.Execute(_database.IsPostgreSql ? script.Split(@"\c chinook;")[1] : $"begin; {script}; commit;");
        }

        _sample = new SampleProcess([
            .. SampleProcess.ArgumentsFor(_database),
            "--urls=http://127.0.0.1:0",
            "--environment=Development",
        ]);
        _client = await _sample.ConnectAsync();
    }

    [OneTimeTearDown]
    public void Stop()
    {
        _client?.Dispose();
        _sample?.Dispose();
        _database?.Dispose();
    }

    [Test]
    public async Task Every_link_of_the_home_page_answers()
    {
        var links = Link()
            .Matches(await _client.GetStringAsync("/"))
            .Select(match => match.Groups[1].Value.Replace("&amp;", "&"))
            .ToList();

        Assert.That(links, Does.Contain("/openapi/v1.json"));
        foreach (var link in links)
        {
            Assert.That((int)(await _client.GetAsync(link)).StatusCode, Is.EqualTo(200), link);
        }
    }

    [Test]
    public async Task Albums_with_tracks()
    {
        var rows = new List<string>();
        for (var page = 0; await Get($"/albums?page={page}&size=100") is JsonArray { Count: > 0 } albums; page++)
        {
            rows.AddRange(
                from album in albums
                from track in album["tracks"].AsArray()
                select Row(
                    album["id"],
                    album["title"],
                    album["artist"],
                    track["id"],
                    track["name"],
                    track["milliseconds"]
                )
            );
        }

        Assert.That(
            rows,
            Has.Count.EqualTo(isChinook ? 3503 : 6)
                .And.EqualTo(
                    Sql(
                        """
                        select a.AlbumId, a.Title, r.Name, t.TrackId, t.Name, t.Milliseconds
                        from Album a join Artist r on r.ArtistId = a.ArtistId join Track t on t.AlbumId = a.AlbumId order by a.AlbumId, t.TrackId
                        """
                    )
                )
        );
    }

    [TestCase("%")]
    [TestCase("É")]
    [TestCase("water")]
    public async Task Tracks_by_name(string part)
    {
        var found = (await Get($"/tracks?name={Uri.EscapeDataString(part)}"))
            .AsArray()
            .Select(track => Row(track["id"], track["name"]));

        var all = Sql("select TrackId, Name from Track order by TrackId");
        Assert.That(
            found,
            Is.Not.Empty.And.EqualTo(all.Where(row => row.Contains(part, StringComparison.OrdinalIgnoreCase)).Take(100))
        );
    }

    [Test]
    public async Task Playlists_and_their_entries()
    {
        var playlists = (await Get("/playlists")).AsArray();
        var entries = new List<string>();
        foreach (var playlist in playlists)
        {
            entries.AddRange(
                (await Get($"/playlists/{playlist["id"]}/entries"))
                    .AsArray()
                    .Select(entry => Row(entry["playlistId"], entry["trackId"], entry["trackName"]))
            );
        }

        Assert.That(
            playlists.Select(playlist => Row(playlist["id"], playlist["name"], playlist["tracks"])),
            Is.EqualTo(
                Sql(
                    "select p.PlaylistId, p.Name, (select count(*) from PlaylistTrack e where e.PlaylistId = p.PlaylistId) from Playlist p order by 1"
                )
            )
        );
        Assert.That(
            entries,
            Has.Count.EqualTo(isChinook ? 8715 : 3)
                .And.EqualTo(
                    Sql(
                        "select e.PlaylistId, e.TrackId, t.Name from PlaylistTrack e join Track t on t.TrackId = e.TrackId order by 1, 2"
                    )
                )
        );
    }

    [Test]
    public async Task Customers_with_their_latest_invoice()
    {
        var customers = (await Get("/customers"))
            .AsArray()
            .Select(customer =>
                Row(
                    customer["id"],
                    customer["lastName"],
                    customer["supportRep"],
                    customer["latestInvoice"]?["id"],
                    Cents(customer["latestInvoice"]?["total"]),
                    customer["latestInvoice"]?["date"].ToString()[..10]
                )
            );

        Assert.That(
            customers,
            Is.Not.Empty.And.EqualTo(
                Sql(
                    """
                    select c.CustomerId, c.LastName, e.LastName, i.InvoiceId, cast(round(i.Total * 100) as integer), substr(cast(i.InvoiceDate as text), 1, 10)
                    from Customer c
                    left join Employee e on e.EmployeeId = c.SupportRepId
                    left join (select *, row_number() over (partition by CustomerId order by InvoiceDate desc, InvoiceId desc) as place from Invoice) i
                        on i.CustomerId = c.CustomerId and i.place = 1
                    order by 1
                    """
                )
            )
        );
    }

    [Test]
    public async Task A_new_price_supersedes_the_old_and_checkout_charges_it()
    {
        await Post("/tracks/3/prices", new { amount = 2.50m }, 201);
        await Post("/tracks/3/prices", new { amount = 1.25m, campaign = "Spring" }, 201);
        await Post("/tracks/3/prices", new { amount = -1m }, 422);
        await Post("/tracks/3/prices", new { amount = 1.255m }, 422);

        var invoice = await Post(
            "/checkout",
            new
            {
                customerId = 2,
                items = new[] { new { trackId = 3, quantity = 2 }, new { trackId = 4, quantity = 1 } },
            },
            201
        );

        Assert.That(
            (await Get("/tracks/3/prices")).AsArray().Select(price => Row(price["kind"], Cents(price["amount"]))),
            Is.EqualTo(["list|250", "sale|125"])
        );
        Assert.That(
            Sql("select cast(Amount * 100 as integer) from TrackPrice where TrackId = 3 and ValidTo is null"),
            Is.EqualTo(["125"])
        );
        Assert.That(Cents(invoice["total"]), Is.EqualTo(349));
        Assert.That(
            Sql(
                $"select TrackId, cast(round(UnitPrice * 100) as integer), Quantity from InvoiceLine where InvoiceId = {invoice["id"]} order by 1"
            ),
            Is.EqualTo(["3|125|2", "4|99|1"])
        );
    }

    [Test]
    public async Task A_checkout_whose_last_row_is_refused_leaves_nothing()
    {
        _database.Execute(
            _database.IsPostgreSql
                ? "alter table invoice_line add constraint few check (quantity < 13)"
                : "create trigger few before insert on InvoiceLine when new.Quantity >= 13 begin select raise(abort, 'CHECK constraint failed: few'); end"
        );
        const string Counts = "select (select count(*) from Invoice), (select count(*) from InvoiceLine)";
        var before = Sql(Counts);

        await Post(
            "/checkout",
            new
            {
                customerId = 1,
                items = new[] { new { trackId = 1, quantity = 1 }, new { trackId = 2, quantity = 13 } },
            },
            422
        );

        Assert.That(Sql(Counts), Is.EqualTo(before));
    }

    [Test]
    public async Task A_customer_page_nests_invoices_and_lines()
    {
        var rows =
            from invoice in (await Get("/customers/1"))["invoices"].AsArray()
            from line in invoice["lines"].AsArray()
            select Row(invoice["id"], line["trackName"], line["quantity"]);

        Assert.That(
            rows,
            Is.Not.Empty.And.EqualTo(
                Sql(
                    """
                    select i.InvoiceId, t.Name, l.Quantity from Invoice i join InvoiceLine l on l.InvoiceId = i.InvoiceId join Track t on t.TrackId = l.TrackId
                    where i.CustomerId = 1 order by i.InvoiceId, l.InvoiceLineId
                    """
                )
            )
        );
    }

    [Test]
    public async Task Words_find_tracks_across_title_album_and_artist()
    {
        var (words, artist, album, track) = isChinook
            ? ("motley+crue+kickstart", "Mötley Crüe", "Motley Crue Greatest Hits", "Kickstart My Heart")
            : ("orchestre+etudes+BLU", "Orchestre d'Exemple", "Études", "Étude in Blue");

        Assert.That(
            (await Get($"/search?q={words}"))["items"]
                .AsArray()
                .Select(hit => Row(hit["artist"], hit["album"], hit["name"])),
            Is.EqualTo([Row(artist, album, track)])
        );
    }

    [Test]
    public async Task A_custom_field_is_defined_set_and_searched()
    {
        using var defined = await _client.PostAsJsonAsync("/customers/fields", new { name = "since", type = "Date" });
        using var set = await _client.PutAsJsonAsync("/customers/3/fields/since", new { value = "2024-03-04" });
        using var bad = await _client.PutAsJsonAsync("/customers/3/fields/since", new { value = "03/04/2024" });

        Assert.That((int)defined.StatusCode, Is.EqualTo(201));
        Assert.That((int)set.StatusCode, Is.EqualTo(204));
        Assert.That((int)bad.StatusCode, Is.EqualTo(400));
        Assert.That(
            (await Get("/customers/search?field.since.gte=2024-01-01"))["items"]
                .AsArray()
                .Select(customer => $"{customer["id"]}"),
            Is.EqualTo(["3"])
        );
        Assert.That($"{(await Get("/customers/3/fields"))[0]["value"]}", Is.EqualTo("2024-03-04"));
    }

    private static string Row(params object?[] values) => string.Join('|', values);

    private static int? Cents(JsonNode? amount) =>
        amount is null ? null : (int)(decimal.Parse(amount.ToString(), CultureInfo.InvariantCulture) * 100);

    private List<string> Sql(string sql) =>
        _database.Rows(_database.IsPostgreSql ? WordBoundary().Replace(sql, "_") : sql);

    private Task<JsonNode> Get(string path) => _client.GetFromJsonAsync<JsonNode>(path);

    private async Task<JsonNode> Post(string path, object body, int status)
    {
        using var response = await _client.PostAsJsonAsync(path, body);
        Assert.That((int)response.StatusCode, Is.EqualTo(status), await response.Content.ReadAsStringAsync());
        return await response.Content.ReadFromJsonAsync<JsonNode>();
    }

    [GeneratedRegex("href=\"([^\"]+)\"")]
    private static partial Regex Link();

    [GeneratedRegex("(?<=[a-z])(?=[A-Z])")]
    private static partial Regex WordBoundary();
}
