using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.Http.Features;
using NHibernate.Linq;
using OrmPatterns.NH.Tests.Bank;
using Accounts = OrmPatterns.NH.IRepository<OrmPatterns.NH.Tests.Bank.Account, int>;

namespace OrmPatterns.NH.Tests.AspNetCore;

/// <summary>Requests whose HTTP status does not tell how their work ended.</summary>
[OnEveryDatabase]
public sealed class LongRequestTests(Engine engine) : WebFixture(engine)
{
    [TestCase("0", 1)]
    [TestCase("2", 0)]
    public async Task The_status_of_a_gRPC_call_decides_its_commit(string status, int stored)
    {
        await Serve(app => app.MapPost("/", async (HttpResponse response, Accounts accounts) =>
            {
                await accounts.AddAsync(Account.New(1));
                response.Headers["grpc-status"] = status;
            }));
        using var call = new StringContent("", null, "application/grpc");

        using var response = await Client.PostAsync("/", call);

        Assert.That(Db.Count("account"), Is.EqualTo(stored));
    }

    [Test]
    public async Task A_gRPC_call_that_fails_after_its_response_has_started_rolls_back()
    {
        var trailers = new TrailersFeature();
        await Serve(app => app.MapPost("/", async (HttpContext context, Accounts accounts) =>
            {
                context.Features.Set<IHttpResponseTrailersFeature>(trailers);
                await accounts.AddAsync(Account.New(1));
                await context.Response.StartAsync();
                trailers.Trailers["grpc-status"] = "8";
            }));
        using var call = new StringContent("", null, "application/grpc");

        using var response = await Client.PostAsync("/", call);

        Assert.That(Db.Count("account"), Is.Zero);
    }

    [Test]
    public async Task A_gRPC_call_whose_commit_fails_is_aborted()
    {
        await Serve(app => app.MapPost("/", async (Accounts accounts) =>
            {
                await accounts.AddAsync(Account.New(1));
            }));
        await Save(Account.New(1));
        using var call = new StringContent("", null, "application/grpc");

        using var response = await Client.PostAsync("/", call);

        Assert.That(response.Headers.GetValues("grpc-status"), Is.EqualTo(["10"]));
    }

    [Test]
    public async Task An_event_stream_that_waits_for_its_first_event_sees_new_rows()
    {
        static async IAsyncEnumerable<string> Events(Accounts accounts, IUnitOfWorkRunner runner)
        {
            var before = await accounts.Query().ToFuture().GetEnumerableAsync();
            await runner.RunAsync(
                (services, token) => services.GetRequiredService<Accounts>().AddAsync(Account.New(1), token),
                new UnitOfWorkOptions { Independent = true }
            );
            yield return $"{before.Count()},{await accounts.CountAsync()}";
        }

        await Serve(app =>
            app.MapGet("/", (Accounts accounts, IUnitOfWorkRunner runner) =>
                TypedResults.ServerSentEvents(Events(accounts, runner))
            )
        );

        Assert.That((await Send("GET")).Body, Does.Contain("0,1"));
    }

    [Test]
    public async Task A_response_that_has_started_sees_new_rows()
    {
        await Serve(app => app.MapGet("/", async (HttpResponse response, Accounts accounts, IUnitOfWorkRunner runner) =>
            {
                await response.WriteAsync($"{await accounts.CountAsync()},");
                await runner.RunAsync(
                    (services, token) => services.GetRequiredService<Accounts>().AddAsync(Account.New(1), token)
                );
                await response.WriteAsync($"{await accounts.CountAsync()}");
            }));

        Assert.That((await Send("GET")).Body, Is.EqualTo("0,1"));
    }

    [Test]
    public async Task A_stream_that_has_ended_holds_no_snapshot()
    {
        await Serve(app => app.MapGet("/", async (HttpResponse response, Accounts accounts, IUnitOfWorkRunner runner) =>
            {
                await response.StartAsync();
                await response.WriteAsync($"{await accounts.Query().StreamAsync().CountAsync()},");
                await runner.RunAsync(
                    (services, token) => services.GetRequiredService<Accounts>().AddAsync(Account.New(1), token),
                    new UnitOfWorkOptions { Independent = true }
                );
                await response.WriteAsync($"{await accounts.CountAsync()}");
            }));

        Assert.That((await Send("GET")).Body, Is.EqualTo("0,1"));
    }

    [Test]
    public async Task A_run_that_is_not_awaited_is_not_stored_in_part()
    {
        var halfway = new TaskCompletionSource(TaskCreationOptions.RunContinuationsAsynchronously);
        await Serve(app => app.MapPost("/", async (IUnitOfWorkRunner runner) =>
            {
                _ = runner.RunAsync(
                    async (services, token) =>
                    {
                        await services.GetRequiredService<Accounts>().AddAsync(Account.New(1), token);
                        halfway.SetResult();
                        await FirstRequestEnded.Task;
                    }
                );
                await halfway.Task;
                return "started";
            }));

        var answer = await Send("POST");

        Assert.That(answer.Status, Is.EqualTo(500));
        Assert.That(Db.Count("account"), Is.Zero);
    }

    private sealed class TrailersFeature : IHttpResponseTrailersFeature
    {
        public IHeaderDictionary Trailers { get; set; } = new HeaderDictionary();
    }
}
