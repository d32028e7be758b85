using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Hosting;
using OrmPatterns.NH.Tests.Bank;

namespace OrmPatterns.NH.Tests.AspNetCore;

/// <summary>A real server on loopback, on the bank's tables. It answers an unhandled exception with 500 and its message.</summary>
public abstract class WebFixture(Engine engine) : BankFixture(engine)
{
    private WebApplication? _app;
    private HttpClient? _client;

    protected HttpClient Client => _client!;

    /// <summary>Whether an exception after the start of a response goes on to the server, as it does in an app.</summary>
    protected bool ServerSeesLateFailures { get; set; }

    protected TaskCompletionSource<Exception?> FirstRequestEnded { get; } =
        new(TaskCreationOptions.RunContinuationsAsynchronously);

    [TearDown]
    public async Task StopServer()
    {
        _client?.Dispose();
        if (_app is not null)
        {
            await _app.StopAsync();
            await _app.DisposeAsync();
        }
    }

    protected async Task Serve(Action<WebApplication> map, Action<WebApplication>? before = null)
    {
        var builder = WebApplication.CreateSlimBuilder();
        builder.WebHost.UseUrls("http://127.0.0.1:0");
        Logs.AddTo(builder.Logging);
        builder.Services.AddOrmPatterns(orm => Configure(Db.Use(orm).UseSnakeCaseNames().UseSchema(SchemaMode.Create)));
        builder.Services.AddControllers().AddApplicationPart(typeof(WebFixture).Assembly);
        Configure(builder.Services);
        _app = builder.Build();
        _app.Use(
            async (context, next) =>
            {
                try
                {
                    await next(context);
                    FirstRequestEnded.TrySetResult(null);
                }
                catch (Exception failure)
                {
                    FirstRequestEnded.TrySetResult(failure);
                    if (!context.Response.HasStarted)
                    {
                        context.Response.StatusCode = 500;
                        await Microsoft.AspNetCore.Http.HttpResponseWritingExtensions.WriteAsync(
                            context.Response,
                            failure.Message
                        );
                    }
                    else if (ServerSeesLateFailures)
                    {
                        throw;
                    }
                }
            }
        );
        before?.Invoke(_app);
        _app.UseUnitOfWork();
        map(_app);
        await _app.StartAsync();
        _client = new HttpClient(new HttpClientHandler { UseProxy = false })
        {
            BaseAddress = new Uri(_app.Urls.First()),
        };
    }

    /// <summary>Waits until the server has let go of every request. Its services stay.</summary>
    protected Task StopRequestsAsync() => _app.StopAsync();

    protected static void AssertResponse(
        (int Status, string Body) response,
        int status,
        string body,
        string because = ""
    )
    {
        using (Assert.EnterMultipleScope())
        {
            Assert.That(response.Status, Is.EqualTo(status), because);
            Assert.That(response.Body, Is.EqualTo(body), because);
        }
    }

    protected async Task<(int Status, string Body)> Send(string method, string path = "/")
    {
        using var response = await Client.SendAsync(new HttpRequestMessage(new HttpMethod(method), path));
        return ((int)response.StatusCode, await response.Content.ReadAsStringAsync());
    }
}
