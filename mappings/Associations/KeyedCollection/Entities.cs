namespace Catalogue.Associations.KeyedCollection;

public class Department
{
    public virtual int Id { get; set; }

    public virtual IDictionary<string, Employee> Employees { get; protected set; } = new Dictionary<string, Employee>();
}

public class Employee
{
    public virtual int Id { get; set; }

    public virtual Department Department { get; set; } = null!;

    public virtual string Mobile { get; set; } = "";

    public virtual string Name { get; set; } = "";
}
