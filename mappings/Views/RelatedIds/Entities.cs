namespace Catalogue.Views.RelatedIds;

public class Company
{
    public virtual int Id { get; set; }

    public virtual string Name { get; set; } = "";
}

public class User
{
    public virtual int Id { get; set; }

    public virtual string Name { get; set; } = "";

    public virtual ISet<Company> Companies { get; protected set; } = new HashSet<Company>();
}
