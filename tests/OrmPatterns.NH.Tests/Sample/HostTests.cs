using System.Net;
using System.Net.Http.Json;
using System.Text.Json.Nodes;
using Microsoft.AspNetCore.Hosting;
using Microsoft.AspNetCore.Mvc.Testing;
using MusicStore.Sales;

namespace OrmPatterns.NH.Tests.Sample;

/// <summary>Tests the sample in this process, as a user tests a host. Each test leaves the database as it found it.</summary>
[TestFixture(Engine.Sqlite)]
[TestFixture(Engine.PostgreSql)]
[FixtureLifeCycle(LifeCycle.SingleInstance)]
[Parallelizable(ParallelScope.Self)]
public sealed class HostTests(Engine engine)
{
    private TestDatabase _database;
    private WebApplicationFactory<Program> _sample;
    private WebApplicationFactory<Program> _factory;

    [OneTimeSetUp]
    public void Start()
    {
        _database = new TestDatabase(engine);
        _sample = new WebApplicationFactory<Program>();
        _factory = _sample.WithWebHostBuilder(host =>
            host.UseContentRoot(SampleProcess.Folder)
                .UseSetting("Database", _database.IsPostgreSql ? "postgres" : "sqlite")
                .UseSetting("ConnectionStrings:Store", _database.ConnectionString)
                .UseSetting("Outbox:Seconds", "3600")
        );
    }

    [OneTimeTearDown]
    public async Task Stop()
    {
        await _factory.DisposeAsync();
        await _sample.DisposeAsync();
        _database.Dispose();
    }

    [Test]
    [Repeat(2)]
    public async Task A_checkout_adds_an_invoice_and_its_receipt()
    {
        await using var snapshot = await DatabaseSnapshot.TakeAsync(_factory.Services);
        using var client = _factory.CreateClient();

        using var response = await client.PostAsJsonAsync("/checkout", new Cart(3, [new CartItem(1)]));

        Assert.That(response.StatusCode, Is.EqualTo(HttpStatusCode.Created));
        Assert.That((await client.GetFromJsonAsync<CustomerPage>("/customers/3")).Invoices, Has.Count.EqualTo(1));
        Assert.That(await client.GetFromJsonAsync<JsonArray>("/customers/3/receipts"), Has.Count.EqualTo(1));
    }

    [Test]
    public async Task A_team_has_all_levels()
    {
        using var client = _factory.CreateClient();

        var team = await client.GetFromJsonAsync<TeamMember[]>("/employees/1/team");

        Assert.That(team.Select(member => member.Id), Is.EqualTo([2, 3]));
    }

    [Test]
    public async Task OpenApi_lists_the_search_fields()
    {
        using var client = _factory.CreateClient();

        var document = await client.GetFromJsonAsync<JsonNode>("/openapi/v1.json");

        var parameters = document["paths"]
            ["/tracks/search"]["get"]["parameters"]
            .AsArray()
            .ToDictionary(parameter => (string)parameter["name"]);
        Assert.That(
            parameters.Keys,
            Is.SupersetOf(["name", "name.contains", "genre.not", "milliseconds.gte", "sort", "page", "size"])
        );
        Assert.That(parameters.Values.Select(parameter => (string)parameter["in"]), Is.All.EqualTo("query"));
        Assert.That(parameters.Values.Select(parameter => parameter["required"]), Is.All.Null);
        Assert.That(parameters["milliseconds.gte"]["schema"].ToJsonString(), Does.Contain("integer"));
        Assert.That((string)parameters["sort"]["description"], Does.Contain("artist"));
    }
}
