using OrmPatterns.NH;

namespace Catalogue.Associations.KeyedCollection;

[Repository]
public interface IDepartmentRepository : IRepository<Department, int>
{
    [Fetch("Employees")]
    Task<IReadOnlyList<Department>> FindAllByOrderByIdAsync();
}
