namespace Catalogue.Associations.LateReference;

public class Address
{
    public virtual int Id { get; set; }

    public virtual string Street { get; set; } = "";
}

public class Person
{
    public virtual int Id { get; set; }

    public virtual string Name { get; set; } = "";

    public virtual int? LocationId { get; set; }

    public virtual Address? Address { get; protected set; }
}
