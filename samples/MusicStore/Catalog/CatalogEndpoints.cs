using Microsoft.AspNetCore.Http.HttpResults;
using NHibernate.Linq;

namespace MusicStore.Catalog;

public sealed record TrackSummary(int Id, string Name, int Milliseconds);

public sealed record AlbumDetails(int Id, string Title, string? Artist, IReadOnlyList<TrackSummary> Tracks);

public sealed record TrackDetails(int Id, string Name, string? Album, string? Artist, string? Genre, string? MediaType, string? Composer, decimal UnitPrice);

internal static class CatalogEndpoints
{
    public static void MapCatalog(this WebApplication app)
    {
        app.MapGet("/albums", ListAlbumsAsync).WithSummary("A page of albums with their tracks, by batch fetching");
        app.MapGet("/tracks", SearchTracksAsync).WithSummary("The first 100 tracks whose name contains a text, in any case");
        app.MapGet("/tracks/{id:int}", GetTrackAsync).WithSummary("One track");
    }

    private static async Task<Results<Ok<List<AlbumDetails>>, ProblemHttpResult>> ListAlbumsAsync(
        IRepository<Album, int> albums, CancellationToken ct, int page = 0, int size = 20)
    {
        if (page is < 0 or > 1_000_000 || size is < 1 or > 100)
        {
            return TypedResults.Problem("The page counts from 0, and the size is from 1 to 100.", statusCode: 400);
        }

        // Reading one album's artist or tracks loads those of the whole page.
        var found = await albums.Query().OrderBy(album => album.Id).Skip(page * size).Take(size).ToListAsync(ct);
        return TypedResults.Ok(found.ConvertAll(album => new AlbumDetails(
            album.Id, album.Title, album.Artist.Name, [.. album.Tracks.Select(track => new TrackSummary(track.Id, track.Name, track.Milliseconds))])));
    }

    private static Task<List<TrackSummary>> SearchTracksAsync(IRepository<Track, int> tracks, CancellationToken ct, string name = "") =>
        tracks.Query()
            .Where(track => track.Name.Contains(name, StringComparison.OrdinalIgnoreCase))
            .OrderBy(track => track.Id)
            .Select(track => new TrackSummary(track.Id, track.Name, track.Milliseconds))
            .Take(100)
            .ToListAsync(ct);

    private static async Task<Results<Ok<TrackDetails>, NotFound>> GetTrackAsync(int id, IRepository<Track, int> tracks, CancellationToken ct)
    {
        var found = await tracks.Query()
            .Where(track => track.Id == id)
            .Select(track => new TrackDetails(
                track.Id, track.Name, track.Album!.Title, track.Album.Artist.Name, track.Genre!.Name, track.MediaType.Name, track.Composer, track.UnitPrice))
            .SingleOrDefaultAsync(ct);
        return found is null ? TypedResults.NotFound() : TypedResults.Ok(found);
    }
}
