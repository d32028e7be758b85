namespace Catalogue.Associations.ReferenceId;

public class Node
{
    public virtual int Id { get; set; }

    public virtual string Name { get; set; } = "";

    public virtual Edge? Exit { get; set; }

    public virtual int? ExitId { get; set; }
}

public class Edge
{
    public virtual int Id { get; set; }

    public virtual Node Target { get; set; } = null!;

    public virtual int TargetId { get; set; }
}
