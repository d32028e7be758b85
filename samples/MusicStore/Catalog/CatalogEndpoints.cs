using Microsoft.AspNetCore.Http.HttpResults;
using NHibernate.Linq;

namespace MusicStore.Catalog;

public sealed record AlbumDetails(int Id, string Title, string? Artist, IReadOnlyList<TrackSummary> Tracks);

public sealed record AlbumSize(string Title, int Tracks);

internal static class CatalogEndpoints
{
    private static readonly SearchFields<Track> Fields = new SearchFields<Track>()
        .FilterAndSort(track => track.Name, ignoreCase: true)
        .FilterAndSort(track => track.Milliseconds)
        .Filter(track => track.Composer, ignoreCase: true)
        .Filter(track => track.Genre!.Name, "genre")
        .FilterAndSort(track => track.Album!.Artist.Name, "artist");

    private static readonly SearchFields<Track> Paging = new SearchFields<Track>().Ignore("q");

    public static void MapCatalog(this WebApplication app)
    {
        app.MapGet("/albums", ListAlbumsAsync).WithSummary("A page of albums with their tracks, by a fetch plan");
        app.MapGet("/albums/sizes", ListSizesAsync)
            .WithSummary(
                "The number of tracks of the first albums; with naive=true, by an N+1 for the inspector to find"
            );
        app.MapGet("/tracks", SearchTracksAsync)
            .WithSummary("The first 100 tracks whose name contains a text, in any case");
        app.MapGet("/tracks/search", FilterTracksAsync)
            .WithSearchFields(Fields)
            .WithSummary("A page of tracks by name, milliseconds, composer, genre or artist");
        app.MapGet("/search", SearchWordsAsync)
            .WithSummary("A page of tracks by words of their title, album or artist, the best first");
        app.MapGet("/tracks/{id:int}", GetTrackAsync).WithSummary("One track");
    }

    private static async Task<Results<Ok<List<AlbumDetails>>, ProblemHttpResult>> ListAlbumsAsync(
        IAlbumRepository albums,
        CancellationToken ct,
        int page = 0,
        int size = 20
    )
    {
        if (page is < 0 or > 1_000_000 || size is < 1 or > 100)
        {
            return TypedResults.Problem("The page counts from 0, and the size is from 1 to 100.", statusCode: 400);
        }

        var found = await albums.FindAllByOrderByIdAsync(PageRequest.Of(page, size), ct);
        return TypedResults.Ok(
            found
                .Select(album => new AlbumDetails(
                    album.Id,
                    album.Title,
                    album.Artist.Name,
                    [.. album.Tracks.Select(track => new TrackSummary(track.Id, track.Name, track.Milliseconds))]
                ))
                .ToList()
        );
    }

    private static async Task<List<AlbumSize>> ListSizesAsync(
        IAlbumRepository albums,
        ITrackRepository tracks,
        CancellationToken ct,
        bool naive = false
    )
    {
        var first = albums.Query().OrderBy(album => album.Id).Take(20);
        if (!naive)
        {
            return await first.AsView(album => new AlbumSize(album.Title, album.Tracks.Count)).ToListAsync(ct);
        }

        var sizes = new List<AlbumSize>();
        foreach (var album in await first.ToListAsync(ct))
        {
            sizes.Add(new AlbumSize(album.Title, await tracks.CountByAlbumIdAsync(album.Id, ct)));
        }

        return sizes;
    }

    private static Task<IReadOnlyList<TrackSummary>> SearchTracksAsync(
        ITrackRepository tracks,
        CancellationToken ct,
        string name = ""
    ) => tracks.FindTop100ByNameContainingIgnoreCaseAsync(name, ct);

    private static Task<Page<TrackSummary>> FilterTracksAsync(
        HttpRequest request,
        ITrackRepository tracks,
        CancellationToken ct
    )
    {
        var asked = Fields.Read(request.Query);
        return tracks
            .Query()
            .Matching(asked.Search)
            .Select(track => new TrackSummary(track.Id, track.Name, track.Milliseconds))
            .ToPageAsync(asked.Page, ct);
    }

    private static Task<Page<TrackHit>> SearchWordsAsync(
        HttpRequest request,
        ITrackRepository tracks,
        CancellationToken ct,
        string q = ""
    ) => tracks.SearchWordsAsync(q, Paging.Read(request.Query).Page, ct);

    private static async Task<Results<Ok<TrackDetails>, NotFound>> GetTrackAsync(
        int id,
        ITrackRepository tracks,
        CancellationToken ct
    ) => await tracks.FindDetailsByIdAsync(id, ct) is { } found ? TypedResults.Ok(found) : TypedResults.NotFound();
}
