using OrmPatterns.NH;

namespace Catalogue.Dynamic.KeywordSearch;

[Repository]
public interface IProductRepository : IRepository<Product, int>
{
    Task<Page<Product>> SearchAsync(string text, PageRequest page) => Query().MatchingWords(text).ToPageAsync(page);
}
