namespace Catalogue.Views.SubtypeView;

public class Employee
{
    public virtual int Id { get; set; }

    public virtual string Name { get; set; } = "";
}

public class Driver : Employee
{
    public virtual string Licence { get; set; } = "";

    public virtual IList<string> Routes { get; protected set; } = [];
}
