namespace Catalogue.Inheritance.JoinedSubclass;

public class User
{
    public virtual int Id { get; set; }

    public virtual ISet<Company> Companies { get; protected set; } = new HashSet<Company>();
}

public abstract class Company
{
    public virtual int Id { get; set; }

    public virtual string Name { get; set; } = "";
}

public class Customer : Company
{
    public virtual User? Manager { get; set; }
}

public class ExternalEditor : Company
{
    public virtual ISet<string> Languages { get; protected set; } = new HashSet<string>();
}
