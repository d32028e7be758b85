namespace Catalogue.Identity.NestedCompositeKey;

public sealed record CompanyKey(string Tenant, string FieldName, int Number);

public sealed record EmployeeKey(CompanyKey Company, string FieldName);

public class Company
{
    public virtual CompanyKey Id { get; set; } = null!;

    public virtual string Name { get; set; } = "";

    public virtual IList<Employee> Employees { get; protected set; } = [];
}

public class Employee
{
    public virtual EmployeeKey Id { get; set; } = null!;

    public virtual string Name { get; set; } = "";
}
