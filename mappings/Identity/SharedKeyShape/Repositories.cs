using OrmPatterns.NH;

namespace Catalogue.Identity.SharedKeyShape;

[Repository]
public interface ITextIndexRepository : IRepository<TextIndex, IndexKey>
{
    Task<IReadOnlyList<TextIndex>> FindByValueOrderByIndexAsync(string value);
}
