namespace MusicStore.Catalog;

public class Artist
{
    public virtual int Id { get; set; }

    public virtual string? Name { get; set; }
}

public class Album
{
    public virtual int Id { get; set; }

    public virtual string Title { get; set; } = "";

    public virtual Artist Artist { get; set; } = null!;

    public virtual IList<Track> Tracks { get; protected set; } = [];
}

public class Genre
{
    public virtual int Id { get; set; }

    public virtual string? Name { get; set; }
}

public class MediaType
{
    public virtual int Id { get; set; }

    public virtual string? Name { get; set; }
}

public class Track
{
    public virtual int Id { get; set; }

    public virtual string Name { get; set; } = "";

    public virtual Album? Album { get; set; }

    public virtual MediaType MediaType { get; set; } = null!;

    public virtual Genre? Genre { get; set; }

    public virtual string? Composer { get; set; }

    public virtual int Milliseconds { get; set; }

    public virtual int? Bytes { get; set; }

    /// <summary>The price of a track that has none in the store's own tables.</summary>
    public virtual decimal UnitPrice { get; set; }
}
