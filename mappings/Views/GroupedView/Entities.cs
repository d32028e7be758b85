namespace Catalogue.Views.GroupedView;

public sealed record School(string Type, int Grade);

public class Student
{
    public virtual int Id { get; set; }

    public virtual string Name { get; set; } = "";

    public virtual School School { get; set; } = null!;
}
