namespace Catalogue.Versions.LatestChild;

public class Asset
{
    public virtual int Id { get; set; }

    public virtual string Name { get; set; } = "";

    public virtual AssetStatus? LatestStatus { get; protected set; }
}

public class AssetStatus
{
    public virtual int Id { get; set; }

    public virtual Asset Asset { get; set; } = null!;

    public virtual DateTimeOffset RecordedAt { get; set; }

    public virtual string State { get; set; } = "";
}
