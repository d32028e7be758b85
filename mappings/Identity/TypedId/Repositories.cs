using OrmPatterns.NH;

namespace Catalogue.Identity.TypedId;

[Repository]
public interface IArticleRepository : IRepository<Article, ArticleId>
{
    Task<IReadOnlyList<Article>> FindByReplacesIdInAsync(IEnumerable<ArticleId> ids);
}
