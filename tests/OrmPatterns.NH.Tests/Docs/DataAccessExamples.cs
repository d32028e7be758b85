using FluentNHibernate.Mapping;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Http;
using NHibernate.Linq;

namespace OrmPatterns.NH.Tests.Docs.DataAccess;

public interface IListed
{
    bool IsPublished { get; }

    int RegionId { get; }
}

public class Artist
{
    public virtual int Id { get; protected set; }
    public virtual string Name { get; set; } = "";
}

public class Album
{
    public virtual int Id { get; protected set; }
    public virtual int Version { get; set; }
    public virtual string Title { get; set; } = "";
    public virtual Artist Artist { get; set; } = null!;
    public virtual IList<Track> Tracks { get; protected set; } = [];
}

public class Track
{
    public virtual int Id { get; protected set; }
    public virtual string Name { get; set; } = "";
    public virtual decimal Price { get; set; }
    public virtual Album? Album { get; set; }
}

public class Company
{
    public virtual int Id { get; protected set; }
    public virtual IDictionary<string, FieldValue> Fields { get; set; } = new Dictionary<string, FieldValue>();
}

public sealed class AlbumMap : ClassMap<Album>
{
    public AlbumMap()
    {
        Id(x => x.Id);
        Version(x => x.Version);
        Map(x => x.Title).Not.Nullable().Length(160);
        References(x => x.Artist).Not.Nullable();
        HasMany(x => x.Tracks).Inverse().Cascade.AllDeleteOrphan();
    }
}

public sealed record Visitor(int RegionId);

public sealed record AlbumDto(string Title, int ArtistId);

public sealed record RenameAlbum(int Version, string Title);

public sealed record TrackView(string Name, decimal Price);

public sealed record AlbumView(string Title, string ArtistName, IReadOnlyList<TrackView> Tracks);

[Repository]
public interface IAlbumRepository : IRepository<Album, int>
{
    Task<AlbumView?> FindDetailsByIdAsync(int id);
}

public static class AlbumEndpoints
{
    public static void MapAlbums(this WebApplication app)
    {
        app.MapGet("/albums/{id:int}", GetAsync);
        app.MapPut("/albums/{id:int}", PutAsync);
    }

    private static async Task<IResult> GetAsync(int id, HttpContext http, IRepository<Album, int> albums)
    {
        var album = await albums.FindByIdAsync(id);
        if (album is null)
        {
            return Results.NotFound();
        }

        http.Response.Headers.ETag = ETagOf(album);
        return Results.Ok(new AlbumDto(album.Title, album.Artist.Id));
    }

    private static async Task<IResult> PutAsync(
        int id,
        AlbumDto dto,
        HttpContext http,
        IUnitOfWork unit,
        IRepository<Album, int> albums,
        IRepository<Artist, int> artists
    )
    {
        var ifMatch = http.Request.Headers.IfMatch.ToString();
        if (ifMatch.Length == 0)
        {
            return Results.StatusCode(StatusCodes.Status428PreconditionRequired);
        }

        var album = await albums.FindByIdAsync(id);
        if (album is null)
        {
            return Results.NotFound();
        }

        if (ifMatch != ETagOf(album))
        {
            return Results.StatusCode(StatusCodes.Status412PreconditionFailed);
        }

        album.Title = dto.Title;
        album.Artist = artists.GetReference(dto.ArtistId);

        await unit.FlushAsync();
        http.Response.Headers.ETag = ETagOf(album);
        return Results.NoContent();
    }

    private static string ETagOf(Album album) => $"\"{album.Version}\"";
}

/// <summary>The examples of the pages on reading and writing data. They are here to be compiled.</summary>
public static class DataAccessExamples
{
    public static async Task RunWithoutRequestAsync()
    {
        await using var host = new ServiceCollection()
            .AddOrmPatterns(orm =>
                orm.UseSqlite("Data Source=store.db").AddMappingsFromAssemblyOf<Track>().UseSchema(SchemaMode.Create)
            )
            .BuildServiceProvider();

        var runner = host.GetRequiredService<IUnitOfWorkRunner>();
        await runner.RunAsync(
            async (services, ct) =>
            {
                var tracks = services.GetRequiredService<IRepository<Track, int>>();
                await tracks.AddAsync(new Track { Name = "Largo" }, ct);
            }
        );
    }

    public static async Task WriteAsync(IRepository<Track, int> tracks)
    {
        await tracks.AddAsync(new Track { Name = "Air", Price = 0.99m });

        var track = await tracks.FindByIdAsync(7);
        if (track is not null)
        {
            track.Price = 1.29m;
        }

        await tracks.DeleteByIdAsync(8);

        await tracks.UpdateAllAsync(x => x.Price < 1, set => set.Set(x => x.Price, x => x.Price * 2));
        await tracks.DeleteAllAsync(x => x.Album == null);
    }

    public static void Rename(Album album, RenameAlbum request)
    {
        album.Version = request.Version;
        album.Title = request.Title;
    }

    public static async Task RetitleAsync(IRepository<Album, int> albums, int id)
    {
        var album = await albums.Query().With(x => x.Artist, x => x.Tracks).SingleAsync(x => x.Id == id);
        album.Title = "Suites";
        album.Tracks.Add(new Track { Name = "Gigue", Album = album });
    }

    public static async Task<Page<AlbumView>> ViewAsync(IRepository<Album, int> albums)
    {
        var page = await albums
            .Query()
            .Where(x => x.Artist.Name == "Bach")
            .OrderBy(x => x.Title)
            .AsView(x => new AlbumView(
                x.Title,
                x.Artist.Name,
                x.Tracks.Where(track => track.Price < 1)
                    .Select(track => new TrackView(track.Name, track.Price))
                    .ToList()
            ))
            .ToPageAsync(PageRequest.Of(0, 20));
        return page;
    }

    public static void AddFilters(OrmPatternsBuilder orm)
    {
        orm.AddFilter<IListed>("Published", row => row.IsPublished);
        orm.AddFilter<IListed, int>(
            "Region",
            services => services.GetRequiredService<Visitor>().RegionId,
            (row, regionId) => row.RegionId == regionId
        );
    }

    public static async Task CountAllAsync(IUnitOfWork unit, IRepository<Album, int> albums)
    {
        using (unit.WithoutFilter("Published"))
        {
            var withDrafts = await albums.CountAsync();
        }
    }

    public static async Task UseFieldsAsync(IUnitOfWork unit, IRepository<Company, int> companies, Company company)
    {
        var fields = unit.ExtensionFields<Company>();
        await fields.DefineAsync("size", FieldType.Number);
        await fields.DefineAsync("since", FieldType.Date, scope: 1);

        company.Fields["size"] = 12;

        var large = await companies.Query().Where(x => x.Fields["size"].Number > 10).ToListAsync();
    }

    public static async Task SearchAsync(IRepository<Catalogue.Dynamic.KeywordSearch.Product, int> products)
    {
        var page = await products.Query().MatchingWords("cord dri").ToPageAsync(PageRequest.Of(0, 20));
    }
}
