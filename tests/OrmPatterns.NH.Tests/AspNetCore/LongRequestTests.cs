using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Http;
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
}
