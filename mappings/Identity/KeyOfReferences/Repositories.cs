using OrmPatterns.NH;

namespace Catalogue.Identity.KeyOfReferences;

[Repository]
public interface IEmployeeRepository : IRepository<Employee, EmployeeKey>
{
    Task<IReadOnlyList<Employee>> FindByPersonIdAsync(int personId);

    Task<IReadOnlyList<Employee>> FindByDepartmentAsync(Department department);
}
