using OrmPatterns.NH;

namespace Catalogue.Associations.ReferenceId;

[Repository]
public interface IEdgeRepository : IRepository<Edge, int>
{
    Task<IReadOnlyList<Edge>> FindByTargetIdAsync(int nodeId);
}
