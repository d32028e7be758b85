namespace MusicStore.Playlists;

public sealed record PlaylistSummary(int Id, string? Name, int Tracks);

public sealed record EntryDetails(int PlaylistId, int TrackId, string TrackName);

[Repository]
public interface IPlaylistRepository : IRepository<Playlist, int>
{
    [Query(
        "select p.Id, p.Name, (select count(*) from PlaylistEntry e where e.Id.PlaylistId = p.Id) from Playlist p order by p.Id"
    )]
    Task<IReadOnlyList<PlaylistSummary>> SummarizeAsync(CancellationToken ct);
}

[Repository]
public interface IPlaylistEntryRepository : IRepository<PlaylistEntry, PlaylistEntryId>
{
    Task<IReadOnlyList<EntryDetails>> FindByIdPlaylistIdOrderByIdTrackIdAsync(int playlistId, CancellationToken ct);
}
