using OrmPatterns.NH;

namespace Catalogue.Identity.NestedCompositeKey;

[Repository]
public interface IEmployeeRepository : IRepository<Employee, EmployeeKey>
{
    Task<IReadOnlyList<Employee>> FindByIdCompanyTenantAsync(string tenant);
}
