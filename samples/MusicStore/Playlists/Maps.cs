using FluentNHibernate.Mapping;

namespace MusicStore.Playlists;

public sealed class PlaylistMap : ClassMap<Playlist>
{
    public PlaylistMap()
    {
        Id(x => x.Id, "PlaylistId").GeneratedBy.Assigned();
        Map(x => x.Name).Length(120);
        HasMany(x => x.Entries).KeyColumn("PlaylistId").Inverse().ReadOnly();
    }
}

public sealed class PlaylistEntryMap : ClassMap<PlaylistEntry>
{
    public PlaylistEntryMap()
    {
        Table("PlaylistTrack");
        CompositeId(x => x.Id).KeyProperty(id => id.PlaylistId).KeyProperty(id => id.TrackId);
        References(x => x.Track, "TrackId").ReadOnly();
    }
}
