namespace Catalogue.Inheritance.SubtypeQuery;

public abstract class User
{
    public virtual int Id { get; set; }

    public virtual string Name { get; set; } = "";
}

public class RealUser : User
{
    public virtual string? Email { get; set; }
}

public class VirtualUser : User
{
    public virtual string? Purpose { get; set; }
}
