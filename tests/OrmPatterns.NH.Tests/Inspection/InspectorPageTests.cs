using System.Net;
using System.Security.Claims;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Hosting;
using Microsoft.Extensions.Logging;
using Microsoft.Playwright;
using NHibernate;

namespace OrmPatterns.NH.Tests.Inspection;

[TestFixtureSource(typeof(LibraryFixture), nameof(LibraryFixture.Ways))]
public sealed class InspectorPageTests(Engine engine, bool isPlain) : DatabaseFixture(engine)
{
    private const string Markup = "<img src=x onerror=\"document.title='run'\">";

    private WebApplication _app;
    private HttpClient _client;

    [TearDown]
    public async Task StopServer()
    {
        _client?.Dispose();
        if (_app is not null)
        {
            await _app.DisposeAsync();
        }
    }

    [Test]
    public async Task In_a_browser_it_shows_findings_a_timeline_and_a_plan_and_markup_stays_text()
    {
        var chromium = (Environment.GetEnvironmentVariable("PATH") ?? "")
            .Split(Path.PathSeparator)
            .Select(folder => Path.Combine(folder, "chromium"))
            .FirstOrDefault(File.Exists);
        if (chromium is null)
        {
            Assert.Ignore("Chromium is not on the PATH.");
        }

        await Serve("Development", new SqlInspectorOptions { ShowValues = true });
        await _client.GetStringAsync($"/named/{Uri.EscapeDataString(Markup)}");
        await _client.GetStringAsync("/loop");
        using var playwright = await Playwright.CreateAsync();
        await using var browser = await playwright.Chromium.LaunchAsync(
            new() { ExecutablePath = chromium, Args = ["--disable-gpu", "--disable-quic"] }
        );
        var page = await browser.NewPageAsync();
        var loaded = new List<string>();
        page.Request += (_, request) => loaded.Add(request.Url);

        await page.GotoAsync($"{_client.BaseAddress}_sql");
        Assert.That(
            await page.Locator(".finding").InnerTextAsync(),
            Does.Contain("n-plus-one")
                .And.Contain("12 times")
                .And.Contain("Writer.Novels")
                .And.Contain("InspectorPageTests.cs:")
        );
        Assert.That(
            await page.Locator(".track span")
                .EvaluateAllAsync<double[]>("bars => bars.map(bar => bar.getBoundingClientRect().x)"),
            Has.Length.EqualTo(13).And.Ordered
        );

        await page.Locator("#s1 summary").ClickAsync();
        await page.Locator("#s1").GetByText("Show the query plan").ClickAsync();
        Assert.That(
            await page.Locator(".plan").InnerTextAsync(),
            Does.Match(Db.IsPostgreSql ? @"(?s)Scan on .*\$1" : "^(SEARCH|SCAN) novels0_")
        );

        await page.Locator("nav").GetByText("/named/").ClickAsync();
        Assert.That(await page.Locator("main .sql").InnerTextAsync(), Does.Contain("'<b>bold</b>'"));
        Assert.That(await page.Locator(".values dd").InnerTextAsync(), Is.EqualTo(Markup));
        Assert.That(await page.Locator("img").CountAsync(), Is.Zero);
        Assert.That(await page.TitleAsync(), Is.EqualTo("SQL inspector"));
        Assert.That(loaded, Is.All.StartWith($"{_client.BaseAddress}_sql"));
    }

    [Test]
    public async Task Values_and_query_strings_are_hidden_also_in_the_plan()
    {
        await Serve("Development");
        await _client.GetStringAsync("/find?name=s3cret");

        var page = await _client.GetStringAsync("/_sql/1/plan/0");

        Assert.That(
            page,
            Does.Contain("Query plan")
                .And.Contain("values are hidden")
                .And.Not.Contain("s3cret")
                .And.Not.Contain("gave no plan")
        );
    }

    [Test]
    public async Task It_keeps_only_the_last_requests_and_their_first_statements()
    {
        await Serve("Development", new SqlInspectorOptions { MaxRequests = 2, MaxStatements = 3 });
        foreach (var _ in Enumerable.Range(0, 3))
        {
            await _client.GetStringAsync("/loop");
        }

        Assert.That((await _client.GetAsync("/_sql/1")).StatusCode, Is.EqualTo(HttpStatusCode.NotFound));
        Assert.That((await _client.GetAsync("/_sql/3/plan/3")).StatusCode, Is.EqualTo(HttpStatusCode.NotFound));
        Assert.That(
            await _client.GetStringAsync("/_sql/2"),
            Does.Contain("10 further statements not kept").And.Contain("12 times")
        );
    }

    [TestCase(null, true, HttpStatusCode.NotFound)]
    [TestCase("operators", false, HttpStatusCode.Forbidden)]
    [TestCase("operators", true, HttpStatusCode.OK)]
    public async Task Outside_development_it_is_off_unless_a_policy_admits_the_reader(
        string? policy,
        bool isOperator,
        HttpStatusCode expected
    )
    {
        await Serve("Production", new SqlInspectorOptions { AuthorizationPolicy = policy });

        Assert.That((await _client.GetAsync(isOperator ? "/_sql?operator" : "/_sql")).StatusCode, Is.EqualTo(expected));
    }

    [Test]
    public async Task A_wrong_order_or_an_unknown_policy_stops_start_up()
    {
        await using var app = Builder("Development").Build();

        Assert.That(
            () => app.UseSqlInspector(new SqlInspectorOptions { AuthorizationPolicy = "nobody" }),
            Throws.InvalidOperationException.With.Message.Contains("'nobody'")
        );
        Assert.That(
            () => app.UseUnitOfWork().UseSqlInspector(),
            Throws.InvalidOperationException.With.Message.Contains(isPlain ? "AddOrmPatterns" : "before UseUnitOfWork")
        );
    }

    private WebApplicationBuilder Builder(string environment)
    {
        var builder = WebApplication.CreateSlimBuilder(new WebApplicationOptions { EnvironmentName = environment });
        builder.WebHost.UseUrls("http://127.0.0.1:0");
        builder.Logging.ClearProviders();
        builder.Services.AddAuthorizationBuilder().AddPolicy("operators", policy => policy.RequireRole("operator"));
        if (isPlain)
        {
            builder.Services.AddSingleton(_ => LibraryFixture.PlainLibrary(Db).EnableSqlLog().BuildSessionFactory());
        }
        else
        {
            builder.Services.AddOrmPatterns(orm =>
                Db.Use(orm)
                    .AddMapsOf<Writer>()
                    .UseSchema(SchemaMode.Create)
                    .ConfigureNHibernate(nh => nh.SetProperty("default_batch_fetch_size", "1"))
            );
        }

        return builder;
    }

    private async Task Serve(string environment, SqlInspectorOptions options = null)
    {
        _app = Builder(environment).Build();
        _app.Use(
            (context, next) =>
            {
                context.User = context.Request.Query.ContainsKey("operator")
                    ? new ClaimsPrincipal(new ClaimsIdentity([new Claim(ClaimTypes.Role, "operator")], "test"))
                    : context.User;
                return next(context);
            }
        );
        _app.UseSqlInspector(options);
        _app.MapGet("/loop", () =>
            InSession(session => session.Query<Writer>().ToList().Sum(writer => writer.Novels.Count))
        );
        _app.MapGet("/find", (string name) =>
            InSession(session => session.Query<Writer>().Count(writer => writer.Name == name))
        );
        _app.MapGet("/named/{name}", (string name) =>
            InSession(session =>
                session
                    .CreateSQLQuery("select '<b>bold</b>' as note from \"Writer\" where Name = :name")
                    .SetString("name", name)
                    .List()
                    .Count
            )
        );
        await _app.StartAsync();
        InSession(session =>
        {
            LibraryFixture.Seed(session);
            return 0;
        });
        _client = new HttpClient(new HttpClientHandler { UseProxy = false })
        {
            BaseAddress = new Uri(_app.Urls.First()),
        };
    }

    private int InSession(Func<ISession, int> work)
    {
        using var session = _app.Services.GetRequiredService<ISessionFactory>().OpenSession();
        using var transaction = session.BeginTransaction();
        var result = work(session);
        transaction.Commit();
        return result;
    }
}
