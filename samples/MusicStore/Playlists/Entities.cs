using MusicStore.Catalog;

namespace MusicStore.Playlists;

public class Playlist
{
    public virtual int Id { get; set; }

    public virtual string? Name { get; set; }

    public virtual IList<PlaylistEntry> Entries { get; protected set; } = [];
}

public sealed record PlaylistEntryId(int PlaylistId, int TrackId)
{
    private PlaylistEntryId()
        : this(0, 0) { }
}

public class PlaylistEntry
{
    public virtual PlaylistEntryId Id { get; set; } = null!;

    public virtual Track Track { get; protected set; } = null!;
}
