namespace Catalogue.Associations.NaturalKeyJoin;

public class Project
{
    public virtual int Id { get; set; }

    public virtual string RequestNumber { get; set; } = "";

    public virtual IList<ProjectAction> Actions { get; protected set; } = [];
}

public class ProjectAction
{
    public virtual int Id { get; set; }

    public virtual Project Project { get; set; } = null!;

    public virtual string Name { get; set; } = "";
}
