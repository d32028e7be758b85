using OrmPatterns.NH;

namespace Catalogue.Views.RelatedIds;

public sealed record UserView(int Id, [FromPath("Companies.Id")] IReadOnlyList<int> CompanyIds);

[Repository]
public interface IUserRepository : IRepository<User, int>
{
    Task<IReadOnlyList<UserView>> FindAllByOrderByIdAsync();
}
