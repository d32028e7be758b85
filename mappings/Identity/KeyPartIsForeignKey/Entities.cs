namespace Catalogue.Identity.KeyPartIsForeignKey;

public class ExternalObject
{
    public virtual int Id { get; set; }

    public virtual IList<ExternalMatch> Matches { get; protected set; } = [];
}

public sealed record MatchKey(int PlaceId, int ExternalObjectId);

public class ExternalMatch
{
    public virtual MatchKey Id { get; set; } = null!;

    public virtual ExternalObject ExternalObject { get; set; } = null!;
}
