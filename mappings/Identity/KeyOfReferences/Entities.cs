namespace Catalogue.Identity.KeyOfReferences;

public class Person
{
    public virtual int Id { get; set; }

    public virtual string Name { get; set; } = "";
}

public class Department
{
    public virtual int Id { get; set; }

    public virtual string Name { get; set; } = "";
}

public sealed record EmployeeKey(Person Person, Department Department);

public class Employee
{
    public virtual EmployeeKey Id { get; set; } = null!;

    public virtual string Role { get; set; } = "";
}
