using System.Data;
using Microsoft.AspNetCore.Builder;
using Npgsql;
using OrmPatterns.NH.Tests.AspNetCore;
using OrmPatterns.NH.Tests.Bank;

namespace OrmPatterns.NH.Tests.Reliability;

/// <summary>On a primary with a streaming standby.</summary>
public sealed class StandbyTests() : WebFixture(Engine.PostgreSql)
{
    private PostgreSqlCluster _primary;
    private PostgreSqlCluster _standby;

    // The standby comes first, so that nothing reaches the primary by being the default.
    private string Both =>
        $"Host=127.0.0.1:{_standby.Port},127.0.0.1:{_primary.Port};Username=postgres;Database=postgres";

    [SetUp]
    public void StartServers()
    {
        _primary = PostgreSqlServer.CreateOwn();
        _standby = _primary.CreateStandby();
    }

    [TearDown]
    public void StopServers()
    {
        _standby?.Dispose();
        _primary?.Dispose();
    }

    [Test]
    public async Task Requests_that_only_read_go_to_the_standby_unless_they_insist()
    {
        await Serve(app =>
        {
            app.MapGet("/", ServerAsync);
            app.MapPost("/", ServerAsync);
            app.MapGet("/fresh", ServerAsync).WithUnitOfWork(usePrimary: true);
            app.MapGet("/marked", [UnitOfWork(UsePrimary = true)] (IUnitOfWork unit) => ServerAsync(unit));
            app.MapPost("/late", async (IUnitOfWork unit, Microsoft.AspNetCore.Http.HttpResponse response) =>
            {
                await response.StartAsync();
                await Microsoft.AspNetCore.Http.HttpResponseWritingExtensions.WriteAsync(
                    response,
                    await ServerAsync(unit)
                );
            });
        });

        AssertResponse(await Send("GET"), 200, "standby");
        AssertResponse(await Send("POST"), 200, "primary");
        AssertResponse(await Send("GET", "/fresh"), 200, "primary");
        AssertResponse(await Send("GET", "/marked"), 200, "primary");
        AssertResponse(await Send("POST", "/late"), 200, "primary");
    }

    [Test]
    public async Task Runs_go_to_the_standby_where_they_need_nothing_of_the_primary()
    {
        UnitOfWorkOptions reading = new() { ReadOnly = true, Independent = true };
        await using var source = new NpgsqlDataSourceBuilder(Both).BuildMultiHost();
        Start(orm => orm.UsePostgreSql(source));
        string afterCommit = null;
        var inWriter = await Write(work =>
        {
            work.Unit.AfterCommit(async () => afterCommit = await Where(reading));
            return Where(reading);
        });

        Assert.That(
            (string[])
                [await Where(reading), await Where(reading with { IsolationLevel = IsolationLevel.RepeatableRead })],
            Is.All.EqualTo("standby")
        );
        Assert.That(
            (string[])
                [
                    inWriter,
                    afterCommit,
                    await Where(reading with { UsePrimary = true }),
                    await Where(reading with { IsolationLevel = IsolationLevel.Serializable }),
                ],
            Is.All.EqualTo("primary")
        );
        var inSerializable = await Runner.RunAsync(
            (_, _) => Where(reading),
            reading with
            {
                IsolationLevel = IsolationLevel.Serializable,
            }
        );
        Assert.That(inSerializable, Is.EqualTo("primary"));
        var joined = await Fails<UnitOfWorkException>(() =>
            Read(_ => Where(new() { ReadOnly = true, UsePrimary = true }))
        );
        Assert.That(joined.Message, Does.Contain("insists on the primary"));

        Start(orm => orm.UsePostgreSql($"{Both};Target Session Attributes=primary"));
        Assert.That(await Where(reading), Is.EqualTo("primary"), "as the connection string asks");

        _standby.Crash();
        Start();
        Assert.That(await Where(reading), Is.EqualTo("primary"), "without a standby");

        Task<string> Where(UnitOfWorkOptions options) =>
            Runner.RunAsync((services, _) => ServerAsync(services.GetRequiredService<IUnitOfWork>()), options);
    }

    [Test]
    public async Task A_lagging_standby_serves_old_rows_and_keeps_them_out_of_the_cache()
    {
        var standby = TestDatabase.On(_standby.ConnectionString);
        Start(orm =>
            orm.UseSecondLevelCache(TimeSpan.FromHours(1))
                .ConfigureConventions(conventions =>
                    conventions.Add(FluentNHibernate.Conventions.Helpers.Cache.Is(cache => cache.NonStrictReadWrite()))
                )
        );
        await Save(Account.New(1));
        await Scale.UntilAsync(
            () => standby.Rows("select to_regclass('account') is null")[0] == "False" && standby.Count("account") == 1,
            "the standby has the row"
        );
        standby.Execute("select pg_wal_replay_pause()");
        await Scale.UntilAsync(
            () => standby.Rows("select pg_get_wal_replay_pause_state()")[0] == "paused",
            "the standby pauses"
        );
        await Write(async work => (await work.Of<Account>().FindByIdAsync(1)).Balance = 7);

        Assert.That((await Read(work => work.Of<Account>().FindByIdAsync(1))).Balance, Is.EqualTo(100));
        Assert.That(
            (await Read(work => work.Of<Account>().Query().StreamAsync().ToListAsync().AsTask()))[0].Balance,
            Is.EqualTo(100)
        );
        Assert.That((await Write(work => work.Of<Account>().FindByIdAsync(1))).Balance, Is.EqualTo(7));

        using var log = SqlLog.Capture();
        Assert.That((await Read(work => work.Of<Account>().FindByIdAsync(1))).Balance, Is.EqualTo(7));
        Assert.That(log.Statements, Is.Empty, "The primary's row is served from the cache.");
    }

    [Test]
    public async Task Hosts_carry_on_after_a_promotion()
    {
        // Only with synchronous replication does the standby have all that was acknowledged.
        var primary = TestDatabase.On(_primary.ConnectionString);
        primary.Execute("alter system set synchronous_standby_names = '*'");
        primary.Execute("select pg_reload_conf()");
        await Scale.UntilAsync(
            () => primary.Rows("select sync_state from pg_stat_replication") is ["sync"],
            "replication is synchronous"
        );
        using var first = await new BankProcess(Engine.PostgreSql, Both).StartAsync();
        using var second = await new BankProcess(Engine.PostgreSql, Both).StartAsync();
        await using var load = new TransferLoad(primary, int.MaxValue, first, second);
        await load.ProgressAsync(Scale.Of(100, 5000));

        _primary.Crash();
        _standby.Promote();
        var promoted = System.Diagnostics.Stopwatch.StartNew();
        await load.ProgressAsync(1);
        Scale.Report($"the first write came {promoted.Elapsed.TotalSeconds:0.0} s after the promotion");
        await load.ProgressAsync(Scale.Of(200, 5000));
        await load.StopAsync();

        load.Audit(TestDatabase.On(_standby.ConnectionString));
        using var client = new HttpClient(new HttpClientHandler { UseProxy = false });
        foreach (var host in (BankProcess[])[first, second])
        {
            Assert.That(
                await client.GetStringAsync(new Uri(host.Address, "/total")),
                Is.EqualTo($"{TransferLoad.Total}")
            );
        }
    }

    protected override void Configure(OrmPatternsBuilder orm) => base.Configure(orm.UsePostgreSql(Both));

    private static async Task<string> ServerAsync(IUnitOfWork unit) =>
        await unit.Session.CreateSQLQuery("select pg_is_in_recovery()").UniqueResultAsync<bool>()
            ? "standby"
            : "primary";
}
