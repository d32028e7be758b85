using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Hosting;
using Microsoft.EntityFrameworkCore;
using Microsoft.Extensions.Logging;

namespace OrmPatterns.NH.Benchmarks;

/// <summary>The ten products of a shelf as JSON, from Kestrel on loopback.</summary>
public sealed class WebEndpoint : IDisposable
{
    public const int Clients = 32;
    public const int RequestsEach = 20;

    private readonly WebApplication _app;
    private readonly HttpClient _client;

    public WebEndpoint(Contender contender)
    {
        var builder = WebApplication.CreateSlimBuilder();
        var database = contender.Database;
        builder.Logging.ClearProviders();
        builder.WebHost.UseUrls("http://127.0.0.1:0");
        if (contender is Ours)
        {
            Ours.Register(builder.Services, database.IsPostgreSql, database.ConnectionString);
        }
        else
        {
            builder.Services.AddDbContext<ShopContext>(options => ShopContext.Use(options, database));
        }

        _app = builder.Build();
        if (contender is Ours)
        {
            _app.UseUnitOfWork();
            _app.MapGet("/{shelf}", (int shelf, IProductRepository products) => products.FindByShelfAsync(shelf));
        }
        else
        {
            _app.MapGet("/{shelf}", (int shelf, ShopContext shop) =>
                shop.Products.Where(x => x.Shelf == shelf).ToListAsync()
            );
        }

        _app.StartAsync().GetAwaiter().GetResult();
        _client = new HttpClient(new HttpClientHandler { UseProxy = false })
        {
            BaseAddress = new Uri(_app.Urls.First()),
        };
    }

    /// <summary>The last answer of each client.</summary>
    public Task<string[]> LoadAsync() =>
        Task.WhenAll(
            Enumerable
                .Range(0, Clients)
                .Select(async client =>
                {
                    var answer = "";
                    for (var i = 0; i < RequestsEach; i++)
                    {
                        answer = await _client.GetStringAsync($"/{(client * RequestsEach) + i}");
                    }

                    return answer;
                })
        );

    public void Dispose()
    {
        _client.Dispose();
        _app.DisposeAsync().AsTask().GetAwaiter().GetResult();
    }
}
