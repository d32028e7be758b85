namespace Catalogue.Views.MatchingChildren;

public enum Status
{
    Open,
    Done,
}

public class Request
{
    public virtual int Id { get; set; }

    public virtual IList<Service> Services { get; protected set; } = [];
}

public class Service
{
    public virtual int Id { get; set; }

    public virtual Request Request { get; set; } = null!;

    public virtual string Name { get; set; } = "";

    public virtual Status Status { get; set; }
}
