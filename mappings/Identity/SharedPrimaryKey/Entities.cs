namespace Catalogue.Identity.SharedPrimaryKey;

public class User
{
    public virtual int Id { get; set; }

    public virtual string Name { get; set; } = "";

    public virtual Address? Address { get; set; }
}

public class Address
{
    public virtual int Id { get; protected set; }

    public virtual int Version { get; set; }

    public virtual User User { get; set; } = null!;

    public virtual string Street { get; set; } = "";
}
