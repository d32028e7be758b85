namespace Catalogue.Views.OuterFilteredChildren;

public class Parent
{
    public virtual int Id { get; set; }

    public virtual IList<Child> Children { get; protected set; } = [];
}

public class Child
{
    public virtual int Id { get; set; }

    public virtual Parent Parent { get; set; } = null!;

    public virtual int Age { get; set; }
}
