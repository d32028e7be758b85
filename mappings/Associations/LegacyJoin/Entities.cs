namespace Catalogue.Associations.LegacyJoin;

public class Company
{
    public virtual int Id { get; set; }

    public virtual string Name { get; set; } = "";

    public virtual Employee? Contact { get; set; }
}

public class Employee
{
    public virtual int Id { get; set; }

    public virtual string Name { get; set; } = "";

    public virtual IList<Company> Companies { get; protected set; } = [];
}
