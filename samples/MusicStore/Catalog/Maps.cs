using FluentNHibernate.Mapping;

namespace MusicStore.Catalog;

public sealed class ArtistMap : ClassMap<Artist>
{
    public ArtistMap()
    {
        Id(x => x.Id, "ArtistId").GeneratedBy.Assigned();
        Map(x => x.Name).Length(120);
    }
}

public sealed class AlbumMap : ClassMap<Album>
{
    public AlbumMap()
    {
        Id(x => x.Id, "AlbumId").GeneratedBy.Assigned();
        Map(x => x.Title).Length(160).Not.Nullable();
        References(x => x.Artist, "ArtistId").Not.Nullable();
        HasMany(x => x.Tracks).KeyColumn("AlbumId").Inverse().OrderBy("TrackId");
    }
}

public sealed class GenreMap : ClassMap<Genre>
{
    public GenreMap()
    {
        Id(x => x.Id, "GenreId").GeneratedBy.Assigned();
        Map(x => x.Name).Length(120);
    }
}

public sealed class MediaTypeMap : ClassMap<MediaType>
{
    public MediaTypeMap()
    {
        Id(x => x.Id, "MediaTypeId").GeneratedBy.Assigned();
        Map(x => x.Name).Length(120);
    }
}

public sealed class TrackMap : ClassMap<Track>
{
    public TrackMap()
    {
        Id(x => x.Id, "TrackId").GeneratedBy.Assigned();
        Map(x => x.Name).Length(200).Not.Nullable();
        References(x => x.Album, "AlbumId");
        References(x => x.MediaType, "MediaTypeId").Not.Nullable();
        References(x => x.Genre, "GenreId");
        Map(x => x.Composer).Length(220);
        Map(x => x.Milliseconds).Not.Nullable();
        Map(x => x.Bytes);
        Map(x => x.UnitPrice).Precision(10).Scale(2).Not.Nullable();
        this.Searchable(x => x.Name, weight: 3);
        this.Searchable(x => x.Album!.Artist.Name, weight: 2);
        this.Searchable(x => x.Album!.Title);
    }
}
