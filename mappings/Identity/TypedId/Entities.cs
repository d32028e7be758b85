namespace Catalogue.Identity.TypedId;

public readonly record struct ArticleId(long Value);

public class Article
{
    public virtual ArticleId Id { get; set; }

    public virtual string Title { get; set; } = "";

    public virtual ArticleId? ReplacesId { get; set; }
}
