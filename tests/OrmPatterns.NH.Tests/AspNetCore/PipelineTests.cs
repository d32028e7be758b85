using System.Buffers;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Http;
using NHibernate.Linq;
using OrmPatterns.NH.Tests.Bank;
using ISession = NHibernate.ISession;

namespace OrmPatterns.NH.Tests.AspNetCore;

/// <summary>The unit of work beside other middleware, and under responses that stream.</summary>
[OnEveryDatabase]
public sealed class PipelineTests(Engine engine) : WebFixture(engine)
{
    [Test]
    public async Task Bytes_keep_their_order_between_the_writer_and_the_stream()
    {
        await Serve(app => app.MapGet("/", async (HttpResponse response) =>
            {
                response.BodyWriter.Write("A"u8);
                await response.Body.WriteAsync("B"u8.ToArray());
            }));

        AssertResponse(await Send("GET"), 200, "AB");
    }

    [TestCase("GET")]
    [TestCase("POST")]
    public async Task A_response_can_stream_while_the_endpoint_queries(string method)
    {
        await Write(work => work.Of<Account>().InsertAllAsync(Enumerable.Range(1, 2500).Select(id => Account.New(id))));
        await Serve(app => app.Map("/", Ids));

        for (var i = 0; i < 3; i++)
        {
            AssertResponse(await Send(method), 200, $"[2500,{string.Join(',', Enumerable.Range(1, 2500))}]");
        }

        static async IAsyncEnumerable<int> Ids(IRepository<Account, int> accounts)
        {
            yield return await accounts.Query().CountAsync();
            await foreach (var account in accounts.Query().OrderBy(account => account.Id).StreamAsync())
            {
                yield return account.Id;
            }
        }
    }

    [Test]
    public async Task An_error_page_that_is_run_again_gets_a_live_session()
    {
        await Serve(
            app =>
            {
                app.MapGet("/", (ISession session) => Results.NotFound());
                app.MapGet("/error", (ISession session) => $"{session.Query<Account>().Count()} accounts");
            },
            before: app => app.UseStatusCodePagesWithReExecute("/error")
        );

        AssertResponse(await Send("GET"), 404, "0 accounts");
    }

    [Test]
    public async Task Settings_of_an_endpoint_that_come_after_the_first_use_are_an_error()
    {
        await Serve(app =>
        {
            app.Use(
                async (context, next) =>
                {
                    await context.RequestServices.GetRequiredService<IRepository<Account, int>>().CountAsync();
                    await next(context);
                }
            );
            app.UseRouting();
            app.MapPost("/", [UnitOfWork(ReadOnly = true)] async (IRepository<Account, int> accounts) =>
                (await accounts.AddAsync(Account.New(1))).Id
            );
        });

        var (status, body) = await Send("POST");
        Assert.That(status, Is.EqualTo(500));
        Assert.That(Db.Count("account"), Is.Zero);
        Assert.That(body, Does.Contain("Call UseRouting first"));
    }
}
