using OrmPatterns.NH;

namespace Catalogue.Dynamic.ExtensionFields;

public class Owner
{
    public virtual int Id { get; set; }
}

public class Company
{
    public virtual int Id { get; set; }

    public virtual int Version { get; set; }

    public virtual Owner? Owner { get; set; }

    public virtual IDictionary<string, FieldValue> Fields { get; protected set; } =
        new Dictionary<string, FieldValue>();
}

public class Employee
{
    public virtual int Id { get; set; }

    public virtual Company Company { get; set; } = null!;
}
