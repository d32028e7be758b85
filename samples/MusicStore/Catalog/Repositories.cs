namespace MusicStore.Catalog;

public sealed record TrackSummary(int Id, string Name, int Milliseconds);

public sealed record TrackHit(int Id, string Name, string? Album, string? Artist);

public sealed record TrackDetails(
    int Id,
    string Name,
    [FromPath("Album.Title")] string? Album,
    [FromPath("Album.Artist.Name")] string? Artist,
    [FromPath("Genre.Name")] string? Genre,
    [FromPath("MediaType.Name")] string? MediaType,
    string? Composer,
    decimal UnitPrice
);

[Repository]
public interface IAlbumRepository : IRepository<Album, int>
{
    [Fetch("Artist", "Tracks")]
    Task<IReadOnlyList<Album>> FindAllByOrderByIdAsync(PageRequest page, CancellationToken ct);
}

[Repository]
public interface ITrackRepository : IRepository<Track, int>
{
    Task<IReadOnlyList<TrackSummary>> FindTop100ByNameContainingIgnoreCaseAsync(string text, CancellationToken ct);

    Task<int> CountByAlbumIdAsync(int albumId, CancellationToken ct);

    Task<TrackDetails?> FindDetailsByIdAsync(int id, CancellationToken ct);

    Task<Page<TrackHit>> SearchWordsAsync(string text, PageRequest page, CancellationToken ct) =>
        Query()
            .MatchingWords(text)
            .AsView(x => new TrackHit(x.Id, x.Name, x.Album!.Title, x.Album.Artist.Name))
            .ToPageAsync(page, ct);
}
