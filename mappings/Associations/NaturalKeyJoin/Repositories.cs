using OrmPatterns.NH;

namespace Catalogue.Associations.NaturalKeyJoin;

[Repository]
public interface IProjectRepository : IRepository<Project, int>
{
    Task<IReadOnlyList<Project>> FindByActionsNameAsync(string name);
}
