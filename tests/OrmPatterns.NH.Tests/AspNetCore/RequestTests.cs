using System.Buffers;
using System.Data;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.Mvc;
using OrmPatterns.NH.Tests.Bank;
using Accounts = OrmPatterns.NH.IRepository<OrmPatterns.NH.Tests.Bank.Account, int>;
using Entries = OrmPatterns.NH.IRepository<OrmPatterns.NH.Tests.Bank.Entry, int>;

namespace OrmPatterns.NH.Tests.AspNetCore;

[OnEveryDatabase]
public sealed class RequestTests(Engine engine) : WebFixture(engine)
{
    private static readonly Dictionary<string, Func<HttpResponse, Task>> WaysToRespond = new()
    {
        ["no body"] = _ => Task.CompletedTask,
        ["json"] = response => response.WriteAsJsonAsync(Enumerable.Range(0, 20_000)),
        ["text"] = response => response.WriteAsync("done"),
        ["stream"] = response => response.Body.WriteAsync("done"u8.ToArray()).AsTask(),
        ["start"] = response => response.StartAsync(),
        ["file"] = response => response.SendFileAsync(typeof(Account).Assembly.Location, 0, 10),
        ["complete"] = response => response.CompleteAsync(),
        ["unflushed pipe"] = response =>
        {
            response.BodyWriter.Write("done"u8);
            return Task.CompletedTask;
        },
        ["swallowing"] = response => response.WriteAsync("done").ContinueWith(_ => { }, TaskScheduler.Default),
    };

    [TestCaseSource(nameof(Ways))]
    public async Task A_failed_commit_is_never_a_success_however_the_response_is_written(string way)
    {
        await Serve(app => app.MapPost("/", async (HttpResponse response, Accounts accounts) =>
            {
                await accounts.AddAsync(Account.New(1));
                response.Headers.Location = "/accounts/1";
                await WaysToRespond[way](response);
            }));

        var first = await Send("POST");
        using var second = await Client.PostAsync("/", null);

        Assert.That(first.Status, Is.EqualTo(200));
        Assert.That(first.Body.Length > 0, Is.EqualTo(way is not ("no body" or "start" or "complete")));
        Assert.That((int)second.StatusCode, Is.EqualTo(409));
        Assert.That(second.Content.Headers.ContentType.MediaType, Is.EqualTo("application/problem+json"));
        Assert.That(second.Headers.Location, Is.Null);
        Assert.That(
            await second.Content.ReadAsStringAsync(),
            Does.StartWith("{").And.Contain("unique-violation").And.Not.Contain("owner").And.Not.Contain("INSERT")
        );
        Assert.That(Balances, Is.EqualTo(["100"]));
    }

    [Test]
    public async Task Work_that_a_request_leaves_running_can_start_a_unit_after_it()
    {
        var answered = new TaskCompletionSource();
        var counted = (Task<long>)null;
        await Serve(app => app.MapGet("/", (IUnitOfWorkRunner runner) =>
            {
                counted = answered
                    .Task.ContinueWith(
                        _ => runner.RunReadOnlyAsync((services, ct) => new Work(services).Of<Account>().CountAsync(ct)),
                        TaskScheduler.Default
                    )
                    .Unwrap();
            }));

        await Send("GET");
        await StopRequestsAsync();
        answered.SetResult();

        Assert.That(await counted, Is.Zero);
    }

    [Test]
    public async Task The_commit_comes_before_the_first_byte_and_later_changes_are_errors()
    {
        var proceed = new TaskCompletionSource();
        await Serve(app => app.MapPost("/", async (HttpResponse response, Accounts accounts) =>
            {
                var account = await accounts.AddAsync(Account.New(1));
                await response.WriteAsync("stored: ");
                await proceed.Task;
                await response.WriteAsync($"{await accounts.CountAsync()}");
                account.Balance = 1;
            }));

        using var response = await Client.SendAsync(
            new HttpRequestMessage(HttpMethod.Post, "/"),
            HttpCompletionOption.ResponseHeadersRead
        );
        Assert.That(Balances, Is.EqualTo(["100"]));
        proceed.SetResult();

        Assert.That(await response.Content.ReadAsStringAsync(), Is.EqualTo("stored: 1"));
        Assert.That(
            (await FirstRequestEnded.Task).Message,
            Does.StartWith("Account.Balance was changed").And.Contain("response started")
        );
    }

    [TestCase(200, false, 1)]
    [TestCase(302, false, 1)]
    [TestCase(400, false, 0)]
    [TestCase(503, false, 0)]
    [TestCase(401, true, 1)]
    public async Task An_error_status_rolls_back_unless_the_endpoint_says_otherwise(
        int status,
        bool commitOnError,
        int rows
    )
    {
        await Serve(app =>
            app.MapPost("/", async (Entries entries) =>
                    Results.Json(await entries.AddAsync(new Entry()), statusCode: status)
                )
                .WithUnitOfWork(commitOnErrorStatus: commitOnError)
        );

        Assert.That((await Send("POST")).Status, Is.EqualTo(status));
        Assert.That(Db.Count("entry"), Is.EqualTo(rows));
    }

    [Test]
    public async Task An_exception_rolls_back_even_where_error_statuses_commit()
    {
        await Serve(app =>
            app.MapPost("/", async Task (Entries entries) =>
                {
                    await entries.AddAsync(new Entry());
                    throw new FormatException("broken");
                })
                .WithUnitOfWork(commitOnErrorStatus: true)
        );

        AssertResponse(await Send("POST"), 500, "broken");
        Assert.That(Db.Count("entry"), Is.Zero);
    }

    [Test]
    public async Task An_abort_before_the_commit_rolls_back()
    {
        using var abort = new CancellationTokenSource();
        await Serve(app => app.MapPost("/", async (HttpContext context, Entries entries) =>
            {
                await entries.AddAsync(new Entry());
                await abort.CancelAsync();
                await Task.Delay(TimeSpan.FromSeconds(30), context.RequestAborted)
                    .ContinueWith(_ => { }, TaskScheduler.Default);
            }));

        await Fails<OperationCanceledException>(() => Client.PostAsync("/", null, abort.Token));

        Assert.That(await FirstRequestEnded.Task, Is.InstanceOf<OperationCanceledException>());
        Assert.That(Db.Count("entry"), Is.Zero);
    }

    [Test]
    public async Task Get_and_head_are_read_only_unless_the_endpoint_says_otherwise()
    {
        await Save(Account.New(1));
        await Serve(app =>
        {
            app.MapMethods("/add", ["GET", "HEAD"], (Entries entries) => entries.AddAsync(new Entry()));
            app.MapGet("/change", async (Accounts accounts) => ++(await accounts.FindByIdAsync(1)).Balance);
            app.MapGet("/allowed", (Entries entries) => entries.AddAsync(new Entry())).WithUnitOfWork(readOnly: false);
            app.MapPost("/search", (Entries entries) => entries.AddAsync(new Entry())).WithUnitOfWork(readOnly: true);
        });

        Assert.That(
            (await Send("GET", "/add")).Body,
            Does.StartWith("Entry was to be added, but the unit of work is read-only")
        );
        Assert.That((await Send("HEAD", "/add")).Status, Is.EqualTo(500));
        Assert.That((await Send("GET", "/change")).Body, Does.StartWith("Account.Balance was changed"));
        Assert.That((await Send("POST", "/search")).Status, Is.EqualTo(500));
        Assert.That((await Send("GET", "/allowed")).Status, Is.EqualTo(200));
        Assert.That(Db.Count("entry"), Is.EqualTo(1));
        Assert.That(Balances[0], Is.EqualTo("100"));
    }

    [Test]
    public async Task An_endpoint_can_set_the_isolation_level_or_have_no_unit()
    {
        await Serve(app =>
        {
            var sql = Db.IsPostgreSql ? "show transaction_isolation" : "select 'serializable'";
            app.MapGet("/level", (IUnitOfWork unit) => unit.Session.CreateSQLQuery(sql).UniqueResultAsync<string>())
                .WithUnitOfWork(isolationLevel: IsolationLevel.Serializable);
            app.MapGet("/none", (Entries entries) => entries.CountAsync()).WithoutUnitOfWork();
            app.MapGet("/own", (IUnitOfWorkRunner runner) =>
                    runner.RunAsync((services, ct) => services.GetRequiredService<Entries>().AddAsync(new Entry(), ct))
                )
                .WithoutUnitOfWork();
        });

        Assert.That((await Send("GET", "/level")).Body, Is.EqualTo("serializable"));
        Assert.That((await Send("GET", "/none")).Body, Does.StartWith("No unit of work"));
        Assert.That((await Send("GET", "/own")).Status, Is.EqualTo(200));
        Assert.That(Db.Count("entry"), Is.EqualTo(1));
    }

    [Test]
    public async Task Controllers_get_the_same_unit_and_attributes()
    {
        await Serve(app => app.MapControllers());

        Assert.That((await Send("POST", "/accounts/1")).Status, Is.EqualTo(200));
        Assert.That((await Send("POST", "/accounts/1")).Status, Is.EqualTo(409));
        Assert.That((await Send("POST", "/accounts/2/refused")).Status, Is.EqualTo(403));
        Assert.That(Db.Rows("select id from account order by id"), Is.EqualTo(["1", "2"]));
    }

    [TestCase("foreign-key-violation", 409)]
    [TestCase("version-conflict", 409)]
    [TestCase("not-null-violation", 422)]
    [TestCase("check-violation", 422)]
    [TestCase("value-refused", 422)]
    public async Task Violations_become_problem_details_without_sql_or_values(string code, int status)
    {
        await Save(Account.New(1));
        await Serve(app => app.MapPost("/", Task (Accounts accounts, Entries entries) => code switch
                {
                    "foreign-key-violation" => entries.AddAsync(
                        new Entry { Account = accounts.GetReference(9), Note = "s3cret" }
                    ),
                    "version-conflict" => accounts.SaveAsync(
                        new Account
                        {
                            Id = 1,
                            Version = 9,
                            Owner = "s3cret",
                        }
                    ),
                    "not-null-violation" => accounts.AddAsync(new Account { Id = 2 }),
                    "check-violation" => accounts.AddAsync(
                        new Account
                        {
                            Id = 2,
                            Owner = "s3cret",
                            Balance = -1,
                        }
                    ),
                    _ => accounts.AddAsync(new Account { Id = 2, Owner = "s3cret" + new string('x', 40) }),
                }));

        var (actual, body) = await Send("POST");

        Assert.That(actual, Is.EqualTo(status));
        Assert.That(body, Does.Contain($"\"code\":\"{code}\"").And.Not.Contain("s3cret").And.Not.Contain("INSERT"));
    }

    private static string[] Ways() => [.. WaysToRespond.Keys];
}

[ApiController]
[Route("accounts/{id:int}")]
public sealed class AccountsController(Accounts accounts) : ControllerBase
{
    [HttpPost]
    public Task<Account> Add(int id) => accounts.AddAsync(Account.New(id));

    [HttpPost("refused")]
    [UnitOfWork(CommitOnErrorStatus = true)]
    public async Task<IActionResult> Refuse(int id) => StatusCode(403, await accounts.AddAsync(Account.New(id)));
}
