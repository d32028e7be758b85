using Catalogue.Queries.SearchByExample;
using Catalogue.Versions.CurrentVersion;
using Catalogue.Versions.LatestChild;
using DbUp;
using FluentNHibernate.Conventions.Helpers;
using FluentNHibernate.Mapping;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Http;
using NHibernate.Linq;
using OrmPatterns.NH.Tests.Matrix;

namespace OrmPatterns.NH.Tests.Docs;

// The examples of the manual that stand in no pattern, test or sample. They are here to be compiled.
public sealed record Artist
{
    public int Id { get; set; }

    public string Name { get; set; }
}

public sealed record Album(string Title, Artist Artist);

public sealed record Genre(string Name);

public sealed record Track(int Id, string Name, Album Album, Genre Genre, IList<Genre> Playlists);

public sealed record Line(Track Track);

public sealed record Invoice(Artist Customer, IList<Line> Lines);

public sealed record GenreCount(string Genre, int Tracks);

public sealed record CurrentTenant(int Id);

public sealed class InvoiceMap : ClassMap<Invoice>;

public sealed record Money(decimal Amount, string Currency);

public sealed record Loan(
    int Id,
    int Version,
    Artist Borrower,
    Money? Deposit,
    IList<Line> Reminders,
    IList<Genre> Tools
);

public sealed class LoanMap : ClassMap<Loan>
{
    public LoanMap()
    {
        Id(x => x.Id);
        Version(x => x.Version);
        References(x => x.Borrower).Not.Nullable();
        Component(
            x => x.Deposit!,
            money =>
            {
                money.Map(x => x.Amount, "DepositAmount");
                money.Map(x => x.Currency, "DepositCurrency").Length(3);
            }
        );
        HasMany(x => x.Reminders).Inverse().Cascade.AllDeleteOrphan();
        HasManyToMany(x => x.Tools).Table("LoanTool");
    }
}

[Repository]
public interface ITrackRepository : IRepository<Track, int>
{
    Task<IReadOnlyList<Track>> FindByAlbumArtistNameOrderByNameAsync(string name, CancellationToken ct = default);

    [Fetch("Album.Artist", "Playlists")]
    Task<Page<Track>> FindByGenreNameAsync(string genre, PageRequest page);

    [Query("select t.Genre.Name as Genre, count(*) as Tracks from Track t where t.Id in (:ids) group by t.Genre.Name")]
    Task<Page<GenreCount>> CountAsync(int[] ids, PageRequest page);

    [Query("update track set unit_price = :price", Native = true)]
    Task<int> RepriceAsync(decimal price);
}

public sealed record TrackRow(int Id, string Name, string AlbumTitle);

public static class Examples
{
    static readonly SearchFields<Track> Fields = new SearchFields<Track>()
        .FilterAndSort(x => x.Name, ignoreCase: true)
        .Filter(x => x.Genre.Name, "genre");

    public static async Task<Page<Track>> SearchAsync(HttpRequest request, ITrackRepository tracks)
    {
        var asked = Fields.Read(request.Query);
        return await tracks.Query().Matching(asked.Search).ToPageAsync(asked.Page);
    }

    public static async Task<int> LinqAsync(ITrackRepository tracks)
    {
        var genres = await tracks
            .Query()
            .Where(x => x.Name != "Unknown")
            .GroupBy(x => x.Genre.Name)
            .Select(g => new { Genre = g.Key, Top = g.OrderBy(x => x.Name).Take(3).ToList() })
            .ToListAsync();
        return genres.Count;
    }

    public static void Host(IServiceCollection services, OrmPatternsBuilder orm, WebApplication app)
    {
        services.AddKeyedOrmPatterns("archive", orm =>
            orm.UseSqlite("Data Source=archive.db").AddMapping<InvoiceMap>()
        );
        app.MapGet("/archived", ([FromKeyedServices("archive")] IRepository<Invoice, int> invoices) =>
            invoices.CountAsync()
        );

        orm.UsePostgreSql("Host=db1,db2;Database=store;Username=app");
        app.MapGet("/invoices/count", (IRepository<Invoice, int> invoices) => invoices.CountAsync())
            .WithUnitOfWork(usePrimary: true);

        orm.AddFilter<IScoped>("Live", row => !row.IsDeleted);
        orm.AddFilter<IScoped, int>(
            "Tenant",
            services => services.GetRequiredService<CurrentTenant>().Id,
            (row, tenant) => row.Tenant == tenant
        );
    }

    public static async Task StartAsync()
    {
        await using var host = new ServiceCollection()
            .AddOrmPatterns(orm =>
                orm.UseSqlite("Data Source=store.db").AddMappingsFromAssemblyOf<Artist>().UseSchema(SchemaMode.Create)
            )
            .BuildServiceProvider();

        await host.GetRequiredService<IUnitOfWorkRunner>()
            .RunAsync(
                async (services, ct) =>
                {
                    var artists = services.GetRequiredService<IRepository<Artist, int>>();
                    await artists.AddAsync(new Artist { Name = "Tides" }, ct);
                }
            );
    }

    public static void Migrate(string connectionString)
    {
        var result = DeployChanges
            .To.PostgresqlDatabase(connectionString)
            .WithScriptsFromFileSystem("Migrations")
            .WithVariablesDisabled()
            .WithTransactionPerScript()
            .Build()
            .PerformUpgrade();
        if (!result.Successful)
        {
            throw result.Error;
        }
    }

    public static void Adopt(
        IServiceCollection services,
        string connectionString,
        NHibernate.IInterceptor interceptor
    ) =>
        services.AddOrmPatterns(orm =>
            orm.UsePostgreSql(connectionString)
                .AddMappingsFromAssemblyOf<InvoiceMap>()
                .ConfigureConventions(conventions => conventions.Add(ForeignKey.EndsWith("Id")))
                .ConfigureNHibernate(configuration => configuration.SetInterceptor(interceptor))
                .UseSchema(SchemaMode.Validate)
        );

    public static NHibernate.ISessionFactory Adopt(NHibernate.Cfg.Configuration configuration)
    {
        var factory = configuration.EnableSqlLog().BuildSessionFactory();
        return factory;
    }

    public static async Task RunAsync(IUnitOfWorkRunner runner)
    {
        using var log = SqlLog.Capture();
        await runner.RunAsync(PlaceOrderAsync);
        foreach (var finding in log.Findings)
        {
            Console.WriteLine(finding);
        }

        Assert.That(log, Sent.Exactly(2, StatementKind.Select));
        Assert.That(log, Sent.AtMost(3) & Sent.NoJoins);
        Assert.That(log, Sent.ToTables("album", "track"));
        Assert.That(log, Sent.NoFindings(except: SqlFindingKind.SlowStatement));

        var id = await runner.RunAsync(
            async (services, ct) =>
            {
                var artist = await services
                    .GetRequiredService<IRepository<Artist, int>>()
                    .AddAsync(new Artist { Name = "Tides" }, ct);
                services.GetRequiredService<IUnitOfWork>().AfterCommit(() => Console.WriteLine("stored"));
                return artist.Id;
            }
        );

        static Task PlaceOrderAsync(IServiceProvider services, CancellationToken ct) => Task.CompletedTask;
    }

    public static async Task QueryAsync(
        IUnitOfWork unit,
        IRepository<Invoice, int> invoices,
        IShipmentRepository shipments,
        IAssetRepository assets,
        Application application,
        int id,
        DateTimeOffset lastWeek
    )
    {
        await invoices.FindByIdAsync(
            id,
            FetchPlan.Of<Invoice>(x => x.Customer, x => x.Lines.Select(line => line.Track))
        );

        var search = Search
            .ByExample(new Shipment { Carrier = "Post" }, including: x => x.Fragile)
            .Between(x => x.Zone, 3, 7);
        var page = await shipments.Query().Matching(search).ToPageAsync(PageRequest.Of(0, 20));

        await unit.SupersedeAsync(new ApplicationVersion { Application = application, Notes = "two" });
        using (unit.AsOf(lastWeek))
        {
            var then = application.Versions.Single();
        }

        var broken = await assets
            .Query()
            .Where(x => x.LatestStatus.State == "broken")
            .Fetch(x => x.LatestStatus)
            .ToListAsync();

        using (unit.WithoutFilter("Live"))
        {
            var all = await invoices.CountAsync();
        }
    }
}
