using Microsoft.AspNetCore.Http.HttpResults;
using NHibernate.Linq;

namespace MusicStore.Playlists;

public sealed record PlaylistSummary(int Id, string? Name, int Tracks);

public sealed record EntryDetails(int PlaylistId, int TrackId, string TrackName);

internal static class PlaylistEndpoints
{
    public static void MapPlaylists(this WebApplication app)
    {
        app.MapGet("/playlists", ListAsync).WithSummary("The playlists, with the number of tracks in each");
        app.MapGet("/playlists/{playlistId:int}/entries", ListEntriesAsync).WithSummary("The entries of a playlist");

        var entry = app.MapGroup("/playlists/{playlistId:int}/entries/{trackId:int}");
        entry.MapGet("", GetEntryAsync).WithSummary("One entry, by its composite id");
        entry.MapPost("", AddEntryAsync).WithSummary("Adds an entry; 409 if it exists, or its playlist or track does not");
        entry.MapDelete("", RemoveEntryAsync).WithSummary("Removes an entry");
    }

    private static Task<List<PlaylistSummary>> ListAsync(IRepository<Playlist, int> playlists, CancellationToken ct) =>
        playlists.Query().OrderBy(list => list.Id).Select(list => new PlaylistSummary(list.Id, list.Name, list.Entries.Count)).ToListAsync(ct);

    private static Task<List<EntryDetails>> ListEntriesAsync(int playlistId, IRepository<PlaylistEntry, PlaylistEntryId> entries, CancellationToken ct) =>
        entries.Query()
            .Where(entry => entry.Id.PlaylistId == playlistId)
            .OrderBy(entry => entry.Id.TrackId)
            .Select(entry => new EntryDetails(entry.Id.PlaylistId, entry.Id.TrackId, entry.Track.Name))
            .ToListAsync(ct);

    private static async Task<Results<Ok<EntryDetails>, NotFound>> GetEntryAsync(
        int playlistId, int trackId, IRepository<PlaylistEntry, PlaylistEntryId> entries, CancellationToken ct) =>
        await entries.FindByIdAsync(new PlaylistEntryId(playlistId, trackId), ct) is { } entry
            ? TypedResults.Ok(new EntryDetails(playlistId, trackId, entry.Track.Name))
            : TypedResults.NotFound();

    // Nothing is looked up first: the keys of the table decide, at the commit, and the middleware answers 409.
    private static async Task<Created> AddEntryAsync(int playlistId, int trackId, IRepository<PlaylistEntry, PlaylistEntryId> entries, CancellationToken ct)
    {
        await entries.AddAsync(new PlaylistEntry { Id = new PlaylistEntryId(playlistId, trackId) }, ct);
        return TypedResults.Created($"/playlists/{playlistId}/entries/{trackId}");
    }

    private static async Task<Results<NoContent, NotFound>> RemoveEntryAsync(
        int playlistId, int trackId, IRepository<PlaylistEntry, PlaylistEntryId> entries, CancellationToken ct) =>
        await entries.DeleteByIdAsync(new PlaylistEntryId(playlistId, trackId), ct) ? TypedResults.NoContent() : TypedResults.NotFound();
}
