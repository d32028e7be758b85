using Microsoft.AspNetCore.Http.HttpResults;

namespace MusicStore.Playlists;

internal static class PlaylistEndpoints
{
    public static void MapPlaylists(this WebApplication app)
    {
        app.MapGet("/playlists", ListAsync).WithSummary("The playlists, with the number of tracks in each");
        app.MapGet("/playlists/{playlistId:int}/entries", ListEntriesAsync).WithSummary("The entries of a playlist");

        var entry = app.MapGroup("/playlists/{playlistId:int}/entries/{trackId:int}");
        entry.MapGet("", GetEntryAsync).WithSummary("One entry, by its composite id");
        entry
            .MapPost("", AddEntryAsync)
            .WithSummary("Adds an entry; 409 if it exists, or its playlist or track does not");
        entry.MapDelete("", RemoveEntryAsync).WithSummary("Removes an entry");
    }

    private static Task<IReadOnlyList<PlaylistSummary>> ListAsync(
        IPlaylistRepository playlists,
        CancellationToken ct
    ) => playlists.SummarizeAsync(ct);

    private static Task<IReadOnlyList<EntryDetails>> ListEntriesAsync(
        int playlistId,
        IPlaylistEntryRepository entries,
        CancellationToken ct
    ) => entries.FindByIdPlaylistIdOrderByIdTrackIdAsync(playlistId, ct);

    private static async Task<Results<Ok<EntryDetails>, NotFound>> GetEntryAsync(
        int playlistId,
        int trackId,
        IPlaylistEntryRepository entries,
        CancellationToken ct
    ) =>
        await entries.FindByIdAsync(new PlaylistEntryId(playlistId, trackId), ct) is { } entry
            ? TypedResults.Ok(new EntryDetails(playlistId, trackId, entry.Track.Name))
            : TypedResults.NotFound();

    // Nothing is looked up first: the keys of the table decide, at the commit, and the middleware answers 409.
    private static async Task<Created> AddEntryAsync(
        int playlistId,
        int trackId,
        IPlaylistEntryRepository entries,
        CancellationToken ct
    )
    {
        await entries.AddAsync(new PlaylistEntry { Id = new PlaylistEntryId(playlistId, trackId) }, ct);
        return TypedResults.Created($"/playlists/{playlistId}/entries/{trackId}");
    }

    private static async Task<Results<NoContent, NotFound>> RemoveEntryAsync(
        int playlistId,
        int trackId,
        IPlaylistEntryRepository entries,
        CancellationToken ct
    ) =>
        await entries.DeleteByIdAsync(new PlaylistEntryId(playlistId, trackId), ct)
            ? TypedResults.NoContent()
            : TypedResults.NotFound();
}
