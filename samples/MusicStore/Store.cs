using MusicStore.Catalog;
using MusicStore.Outbox;
using MusicStore.Playlists;
using MusicStore.Pricing;
using MusicStore.Sales;

namespace MusicStore;

/// <summary>A mistake on the command line, which is shown without a stack trace.</summary>
internal sealed class UsageException(string message) : Exception(message);

/// <summary>Puts the app together.</summary>
internal static class Store
{
    public static WebApplication Build(
        WebApplicationBuilder builder,
        string defaultFile,
        Func<HttpContext, RequestDelegate, Task>? observer = null
    )
    {
        var connectionString = builder.Configuration.GetConnectionString("Store");
        builder.Services.AddOrmPatterns(orm =>
            UseDatabase(orm, builder.Configuration["Database"], connectionString, defaultFile)
                .AddMappingsFromAssemblyOf<TrackMap>()
                .AddRepositoriesFromAssemblyOf<ITrackRepository>()
                .UseSchema(SchemaMode.Create)
        );
        builder.Services.AddSingleton(TimeProvider.System);
        builder.Services.AddSingleton(
            new ReceiptSender(builder.Configuration["Outbox:File"] ?? $"{defaultFile}.receipts")
        );
        builder.Services.AddHostedService<OutboxWorker>();
        builder.Services.AddHealthChecks().AddOrmPatterns();
        builder.Services.AddProblemDetails();
        builder.Services.AddOpenApi();

        var app = builder.Build();
        if (observer is not null)
        {
            app.Use(observer);
        }

        app.UseSqlInspector();
        app.UseUnitOfWork();
        app.MapGet("/", () =>
                Results.Stream(
                    typeof(Store).Assembly.GetManifestResourceStream("home.html")!,
                    "text/html; charset=utf-8"
                )
            )
            .ExcludeFromDescription();
        app.MapOpenApi();
        app.MapHealthChecks("/health");
        app.MapCatalog();
        app.MapCustomers();
        app.MapOutbox();
        app.MapPlaylists();
        app.MapPricing();
        app.MapSales();
        return app;
    }

    public static async Task StartAsync(WebApplication app)
    {
        var runner = app.Services.GetRequiredService<IUnitOfWorkRunner>();
        await runner.RunAsync(SeedData.AddIfEmptyAsync);

        // Chinook's tracks were written by another program, so the keyword index does not have them yet.
        await runner.RunAsync(
            (services, ct) =>
                services.GetRequiredService<IUnitOfWork>().RebuildKeywordIndexAsync<Track>(cancellationToken: ct)
        );
        await app.StartAsync();
    }

    // Chinook's names are in Pascal case on SQLite and in snake case on PostgreSQL. The same maps serve both.
    private static OrmPatternsBuilder UseDatabase(
        OrmPatternsBuilder orm,
        string? database,
        string? connectionString,
        string defaultFile
    ) =>
        database?.ToLowerInvariant() switch
        {
            null or "sqlite" => orm.UseSqlite(connectionString ?? $"Data Source=\"{defaultFile}\""),
            "postgres" when connectionString is not null => orm.UsePostgreSql(connectionString).UseSnakeCaseNames(),
            _ => throw new UsageException(
                "Pass --Database=sqlite, or --Database=postgres with --ConnectionStrings:Store=..."
            ),
        };
}
