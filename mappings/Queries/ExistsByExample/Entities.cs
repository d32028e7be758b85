namespace Catalogue.Queries.ExistsByExample;

public class WorkTask
{
    public virtual int Id { get; set; }

    public virtual string Title { get; set; } = "";
}

public class Label
{
    public virtual int Id { get; set; }

    public virtual WorkTask Task { get; set; } = null!;

    public virtual string Name { get; set; } = "";
}
