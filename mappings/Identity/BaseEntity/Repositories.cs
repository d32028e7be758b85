using OrmPatterns.NH;

namespace Catalogue.Identity.BaseEntity;

[Repository]
public interface IBookRepository : IRepository<Book, int>;
