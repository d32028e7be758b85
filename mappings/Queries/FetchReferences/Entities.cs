namespace Catalogue.Queries.FetchReferences;

public class Customer
{
    public virtual int Id { get; set; }

    public virtual string Name { get; set; } = "";
}

public class Project
{
    public virtual int Id { get; set; }

    public virtual string Name { get; set; } = "";

    public virtual Customer? Customer { get; set; }
}
