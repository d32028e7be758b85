using MusicStore.Catalog;

namespace MusicStore.Pricing;

/// <summary>What a track costs for a time. Chinook has no such table; the store adds it.</summary>
public abstract class TrackPrice
{
    public virtual int Id { get; set; }

    public virtual Track Track { get; set; } = null!;

    public virtual decimal Amount { get; set; }

    public virtual DateTimeOffset ValidFrom { get; set; }

    public virtual DateTimeOffset? ValidTo { get; set; }
}

public class ListPrice : TrackPrice
{
    public virtual string? Note { get; set; }
}

public class SalePrice : TrackPrice
{
    public virtual string Campaign { get; set; } = "";
}
