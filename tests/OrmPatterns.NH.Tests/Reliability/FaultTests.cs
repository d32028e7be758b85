using System.Collections.Concurrent;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Http;
using OrmPatterns.NH.Tests.AspNetCore;
using OrmPatterns.NH.Tests.Bank;
using ISession = NHibernate.ISession;

namespace OrmPatterns.NH.Tests.Reliability;

/// <summary>The host has one connection for reading and one for writing at most, so a single one that leaks stops the next request.</summary>
[OnEveryDatabase]
public sealed class FaultTests(Engine engine) : WebFixture(engine)
{
    private const string Endless =
        "with recursive n(i) as (select 1 union all select i + 1 from n) select count(*) from n";

    private readonly ConcurrentQueue<ISession> _sessions = [];
    private readonly TaskCompletionSource _reached = new(TaskCreationOptions.RunContinuationsAsynchronously);

    [Test]
    public async Task A_client_that_aborts_during_a_statement_ends_it()
    {
        await ServeAsync(
            async (work, context) =>
            {
                await WriteOneAsync(work);
                _reached.SetResult();
                await work.Session.CreateSQLQuery(Endless).ListAsync(context.RequestAborted);
            }
        );
        using var abort = new CancellationTokenSource();
        var call = Client.PostAsync("/", content: null, abort.Token);
        await _reached.Task;
        abort.CancelAfter(100);

        await Fails<OperationCanceledException>(() => call);
        Assert.That(await FirstRequestEnded.Task, Is.InstanceOf<OperationCanceledException>());
        await AssertSoundAsync();
    }

    [Test]
    public async Task A_client_that_aborts_during_a_stream_ends_it()
    {
        await ServeAsync(
            async (work, context) =>
            {
                await foreach (var account in work.Of<Account>().Query().StreamAsync(context.RequestAborted))
                {
                    await context.Response.WriteAsync(account.Owner, context.RequestAborted);
                    await Task.Delay(Timeout.Infinite, context.RequestAborted);
                }
            }
        );
        Fill(3000);
        using (var abort = new CancellationTokenSource())
        {
            using var response = await Client.GetAsync("/", HttpCompletionOption.ResponseHeadersRead);
            abort.CancelAfter(100);
            await Fails<OperationCanceledException>(() => response.Content.ReadAsStringAsync(abort.Token));
        }

        Assert.That(await FirstRequestEnded.Task, Is.InstanceOf<OperationCanceledException>());
        await AssertSoundAsync(accounts: 3000);
    }

    [Test]
    public async Task Cancellation_ends_a_bulk_insert()
    {
        using var cancellation = new CancellationTokenSource();
        await ServeAsync(
            (work, _) => work.Of<Account>().InsertAllAsync(Enumerable.Range(1, 20_000).Select(Next), cancellation.Token)
        );

        Assert.That((await Send("POST")).Status, Is.EqualTo(500));
        Assert.That(await FirstRequestEnded.Task, Is.InstanceOf<OperationCanceledException>());
        await AssertSoundAsync();

        Account Next(int id)
        {
            if (id == 7000)
            {
                cancellation.Cancel();
            }

            return Account.New(id);
        }
    }

    [Test]
    public async Task A_statement_that_outruns_its_timeout_is_ended()
    {
        await ServeAsync(
            async (work, context) =>
            {
                await WriteOneAsync(work);
                await work.Session.CreateSQLQuery(Endless).SetTimeout(1).ListAsync(context.RequestAborted);
            }
        );

        AssertResponse(
            await Send("POST"),
            500,
            "The statement ran longer than its timeout. Make it faster, or raise the timeout."
        );
        await AssertSoundAsync();
    }

    [Test]
    public async Task A_commit_that_fails_is_the_answer()
    {
        await ServeAsync(
            async (work, context) =>
            {
                await WriteOneAsync(work);
                await work.Session.CreateSQLQuery("insert into late values (404)").ExecuteUpdateAsync();
                await context.Response.WriteAsync("stored");
            }
        );
        Db.Execute("create table late (account integer references account deferrable initially deferred)");

        var (status, body) = await Send("POST");

        Assert.That(status, Is.EqualTo(409));
        Assert.That(body, Does.Contain("foreign-key-violation").And.Not.Contain("stored"));
        await AssertSoundAsync();
    }

    [Test]
    public async Task An_exception_while_streaming_breaks_the_response_off()
    {
        await ServeAsync(
            (work, context) =>
                context.Response.WriteAsJsonAsync(
                    work.Of<Account>()
                        .Query()
                        .OrderBy(x => x.Id)
                        .StreamAsync()
                        .Select(x =>
                        {
                            if (!(x.Id < 2500))
                            {
                                throw new FormatException("halfway");
                            }

                            return x.Owner;
                        })
                )
        );
        Fill(3000);
        ServerSeesLateFailures = true;

        await Fails<HttpRequestException>(() => Send("GET"));
        Assert.That((await FirstRequestEnded.Task).Message, Is.EqualTo("halfway"));
        await AssertSoundAsync(accounts: 3000);
    }

    [Test]
    public async Task An_exhausted_pool_is_a_503_that_names_the_remedy([Values("GET", "POST")] string method)
    {
        var release = new TaskCompletionSource();
        await ServeAsync(
            async (work, _) =>
            {
                await work.Of<Account>().CountAsync();
                _reached.TrySetResult();
                await release.Task;
            }
        );
        var holder = Send(method);
        await _reached.Task;

        var (status, body) = await Send(method);
        release.SetResult();

        Assert.That(status, Is.EqualTo(503));
        Assert.That((await holder).Status, Is.EqualTo(200));
        Assert.That(body, Does.Contain("busy"));
        Assert.That(
            Logs.Lines.Select(line => line.Text),
            Has.Some.Contains("came free").And.Some.Contains("Keep units of work short")
        );
        await AssertSoundAsync();
    }

    protected override void Configure(OrmPatternsBuilder orm) =>
        base.Configure(
            Db.Use(orm, Db.IsPostgreSql ? "Maximum Pool Size=1;Timeout=6" : "Max Pool Size=1;Default Timeout=3")
        );

    private static async Task WriteOneAsync(Work work)
    {
        await work.Of<Account>().AddAsync(Account.New(1));
        await work.Unit.FlushAsync();
    }

    private void Fill(int accounts) =>
        Db.Execute(
            $"with recursive n(i) as (select 1 union all select i + 1 from n where i < {accounts}) insert into account (id, version, owner, balance) select i, 1, 'owner number ' || i, 0 from n"
        );

    private Task ServeAsync(Func<Work, HttpContext, Task> endpoint) =>
        Serve(app =>
        {
            app.Map("/", context =>
            {
                var work = new Work(context.RequestServices);
                _sessions.Enqueue(work.Session);
                return endpoint(work, context);
            });
            app.MapPost("/next", async (IRepository<Account, int> accounts) =>
                (await accounts.AddAsync(Account.New(-1))).Id
            );
            app.MapGet("/next", (IRepository<Account, int> accounts) => accounts.CountAsync());
        });

    /// <summary>Nothing was stored, no session is open, and both connections serve again.</summary>
    private async Task AssertSoundAsync(int accounts = 0)
    {
        AssertResponse(await Send("POST", "/next"), 200, "-1");
        AssertResponse(await Send("GET", "/next"), 200, $"{accounts + 1}");
        Assert.That(_sessions.Select(session => session.IsOpen), Is.Not.Empty.And.All.False);
    }
}

[TestFixture(Engine.Sqlite)]
[TestFixture(Engine.SqliteOnMicrosoftDriver)]
public sealed class FullDatabaseTests(Engine engine) : BankFixture(engine)
{
    [Test]
    public async Task A_full_database_refuses_the_unit_whole_and_serves_again_once_it_has_room([Values] bool inBulk)
    {
        var accounts = Enumerable.Range(2, 20_000).Select(id => Account.New(id));
        ISession session = null;
        await Save(Account.New(1));
        await LimitPagesAsync(40);

        var failure = await Fails<DatabaseException>(() =>
            Write(work =>
            {
                session = work.Session;
                return inBulk
                    ? work.Of<Account>().InsertAllAsync(accounts)
                    : Task.WhenAll(accounts.Select(account => session.SaveAsync(account)));
            })
        );

        Assert.That(failure.Message, Is.EqualTo("The SQLite database or its disk is full. Free some space."));
        Assert.That(session.IsOpen, Is.False);
        Assert.That(await Read(work => work.Of<Account>().CountAsync()), Is.EqualTo(1));
        await LimitPagesAsync(100_000);
        Assert.That(await Write(work => work.Of<Account>().InsertAllAsync(accounts)), Is.EqualTo(20_000));
        Assert.That(Db.Rows("pragma integrity_check"), Is.EqualTo(["ok"]));
    }

    // The limit stays with the one connection that writes.
    private Task<System.Collections.IList> LimitPagesAsync(int pages) =>
        Write(work => work.Session.CreateSQLQuery($"pragma max_page_count = {pages}").ListAsync());
}
