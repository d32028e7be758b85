using OrmPatterns.NH;

namespace Catalogue.Queries.FetchReferences;

[Repository]
public interface IProjectRepository : IRepository<Project, int>
{
    [Fetch("Customer")]
    Task<IReadOnlyList<Project>> FindAllByOrderByNameAsync();
}
