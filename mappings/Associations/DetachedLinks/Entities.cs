namespace Catalogue.Associations.DetachedLinks;

public class Employee
{
    public virtual int Id { get; set; }

    public virtual string Name { get; set; } = "";

    public virtual IList<Assignment> Assignments { get; protected set; } = [];
}

public class Territory
{
    public virtual int Id { get; set; }

    public virtual string Name { get; set; } = "";
}

public class Role
{
    public virtual int Id { get; set; }

    public virtual string Name { get; set; } = "";
}

public sealed record AssignmentKey(Employee Employee, Territory Territory);

public class Assignment
{
    public virtual AssignmentKey Id { get; set; } = null!;

    public virtual Role Role { get; set; } = null!;
}
