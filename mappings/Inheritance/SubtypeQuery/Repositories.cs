using OrmPatterns.NH;

namespace Catalogue.Inheritance.SubtypeQuery;

[Repository]
public interface IUserRepository : IRepository<User, int>
{
    Task<IReadOnlyList<RealUser>> FindRealByNameAsync(string name);
}
