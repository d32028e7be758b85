using OrmPatterns.NH;

namespace Catalogue.Inheritance.SingleTable;

[Repository]
public interface IPostRepository : IRepository<Post, int>
{
    Task<IReadOnlyList<Post>> FindByPostTypeAsync(string type);
}
