using System.Net;
using System.Text.RegularExpressions;
using System.Threading.Channels;
using MusicStore.Outbox;
using MusicStore.Pricing;
using MusicStore.Sales;

namespace MusicStore;

/// <summary>Starts the app on a free loopback port, calls it, and prints each answer with the SQL that it took.</summary>
internal sealed partial class Tour(HttpClient client, ChannelReader<SqlLog> logs)
{
    private int _failures;

    public static async Task<int> RunAsync(string[] options)
    {
        var folder = Directory.CreateTempSubdirectory("musicstore-tour-");
        try
        {
            var builder = WebApplication.CreateBuilder(options);
            builder.WebHost.UseUrls("http://127.0.0.1:0");
            builder.Logging.AddFilter("Microsoft.Hosting.Lifetime", LogLevel.Warning);

            var logs = Channel.CreateUnbounded<SqlLog>();
            await using var app = Store.Build(
                builder,
                Path.Combine(folder.FullName, "tour.db"),
                async (context, next) =>
                {
                    using var log = SqlLog.Capture();
                    try
                    {
                        await next(context);
                    }
                    finally
                    {
                        logs.Writer.TryWrite(log);
                    }
                }
            );
            await Store.StartAsync(app);

            using var client = new HttpClient(new HttpClientHandler { UseProxy = false })
            {
                BaseAddress = new Uri(app.Urls.First()),
            };
            var failures = await new Tour(client, logs.Reader).VisitAsync();
            await app.StopAsync();
            Console.WriteLine(
                failures == 0 ? "Every call went as expected." : $"{failures} calls did not go as expected."
            );
            return failures == 0 ? 0 : 1;
        }
        finally
        {
            folder.Delete(recursive: true);
        }
    }

    private async Task<int> VisitAsync()
    {
        await GetAsync("A fetch plan: albums, artists and tracks in two statements", "/albums?size=3");
        await GetAsync("Text matching: a percent sign is a percent sign", "/tracks?name=100%25");
        await GetAsync(
            "A search from the query string: rows and total in one statement",
            "/tracks/search?milliseconds.gte=200000&sort=-name&size=2"
        );
        await GetAsync("A formula join: each customer's latest invoice", "/customers");
        await GetAsync("A view: a customer, the invoices and their lines in three statements", "/customers/1");
        await GetAsync("A tree: everyone below an employee, in one statement", "/employees/1/team");
        await GetAsync("Keyword search over title, album and artist, whatever the accents", "/search?q=etude&size=2");

        var field = $"rating{Random.Shared.Next(1_000_000)}";
        await CallAsync(
            "Define a custom field",
            HttpMethod.Post,
            "/customers/fields",
            HttpStatusCode.Created,
            new NewField(field, "Number")
        );
        await CallAsync(
            "Set it",
            HttpMethod.Put,
            $"/customers/2/fields/{field}",
            HttpStatusCode.NoContent,
            new NewValue("4.5")
        );
        await GetAsync("Search by it", $"/customers/search?field.{field}.gte=4");

        const string Entry = "/playlists/2/entries/1";
        await CallAsync("A composite id: add a playlist entry", HttpMethod.Post, Entry, HttpStatusCode.Created);
        await GetAsync("Find it by that id", Entry);
        await CallAsync(
            "Add it again: the commit fails before the response starts",
            HttpMethod.Post,
            Entry,
            HttpStatusCode.Conflict
        );
        await CallAsync("Remove it", HttpMethod.Delete, Entry, HttpStatusCode.NoContent);

        await CallAsync(
            "Joined subclasses: a sale supersedes the price",
            HttpMethod.Post,
            "/tracks/1/prices",
            HttpStatusCode.Created,
            new NewPrice(0.49m, "Tour")
        );
        await GetAsync("The filter shows the current price only", "/tracks/1/price");
        await GetAsync("The price at an earlier instant", "/tracks/1/price?at=2024-06-01T00:00:00Z");
        await GetAsync("The whole history", "/tracks/1/prices");

        await CallAsync(
            "Checkout: several rows, one commit",
            HttpMethod.Post,
            "/checkout",
            HttpStatusCode.Created,
            new Cart(1, [new(1, 2), new(2)])
        );
        await AwaitReceiptAsync();
        await GetAsync(
            "The outbox: a worker has delivered the receipt, which is stored as JSON",
            "/customers/1/receipts"
        );
        await CallAsync(
            "With an unknown track, nothing is written",
            HttpMethod.Post,
            "/checkout",
            HttpStatusCode.UnprocessableEntity,
            new Cart(1, [new(1), new(-1)])
        );
        await CallAsync(
            "A query in a loop: the inspector finds the N+1",
            HttpMethod.Get,
            "/albums/sizes?naive=true",
            HttpStatusCode.OK,
            hasNPlusOne: true
        );
        await GetAsync("The same call, fixed: one statement, and no finding", "/albums/sizes");
        await GetAsync("The health check", "/health");
        return _failures;
    }

    private async Task AwaitReceiptAsync()
    {
        for (var tries = 0; tries < 300; tries++)
        {
            var receipts = await client.GetFromJsonAsync<ReceiptStatus[]>("/customers/1/receipts");
            await logs.ReadAsync();
            if (receipts is [{ IsDelivered: true }, ..])
            {
                return;
            }

            await Task.Delay(TimeSpan.FromMilliseconds(100));
        }

        _failures++;
        Console.WriteLine("The receipt was not delivered.");
    }

    private Task GetAsync(string title, string path) => CallAsync(title, HttpMethod.Get, path, HttpStatusCode.OK);

    private async Task CallAsync(
        string title,
        HttpMethod method,
        string path,
        HttpStatusCode expected,
        object? body = null,
        bool hasNPlusOne = false
    )
    {
        using var request = new HttpRequestMessage(method, path)
        {
            Content = body is null ? null : JsonContent.Create(body),
        };
        using var response = await client.SendAsync(request);
        var text = await response.Content.ReadAsStringAsync();
        var mismatch = "";
        if (response.StatusCode != expected)
        {
            _failures++;
            mismatch = $", but {(int)expected} was expected";
        }

        Console.WriteLine($"== {title}");
        Console.WriteLine($"{method} {path} -> {(int)response.StatusCode}{mismatch}");
        Console.WriteLine(text.Length > 600 ? $"{text[..600]} ..." : text);
        var log = await logs.ReadAsync();
        foreach (var statement in log.Statements)
        {
            var outcome = statement.Failed ? "failed" : $"{statement.RowCount} rows";
            Console.WriteLine(
                $"  SQL [{statement.Duration.TotalMilliseconds:0.0} ms, {outcome}] {ColumnAlias().Replace(statement.Sql, "")}"
            );
        }

        foreach (var finding in log.Findings.Where(finding => finding.Kind != SqlFindingKind.SlowStatement))
        {
            Console.WriteLine($"  Finding {finding}".ReplaceLineEndings($"{Environment.NewLine}  "));
        }

        var foundNPlusOne = log.Findings.Any(finding => finding.Kind == SqlFindingKind.NPlusOne);
        if (foundNPlusOne != hasNPlusOne)
        {
            _failures++;
        }

        Console.WriteLine();
    }

    // NHibernate's column aliases double the length of a statement, and tell a reader nothing.
    [GeneratedRegex(@" as \w+_\b")]
    private static partial Regex ColumnAlias();
}
