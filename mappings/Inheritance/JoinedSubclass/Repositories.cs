using OrmPatterns.NH;

namespace Catalogue.Inheritance.JoinedSubclass;

[Repository]
public interface IUserRepository : IRepository<User, int>
{
    Task<IReadOnlyList<User>> FindByIdLessThanAsync(int id);
}
