using OrmPatterns.NH;

namespace Catalogue.Associations.DetachedLinks;

[Repository]
public interface IEmployeeRepository : IRepository<Employee, int>
{
    [Fetch("Assignments")]
    Task<Employee> GetForEditingByIdAsync(int id);
}
