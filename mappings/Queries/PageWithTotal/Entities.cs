namespace Catalogue.Queries.PageWithTotal;

public class Observation
{
    public virtual int Id { get; set; }

    public virtual string Station { get; set; } = "";

    public virtual double Reading { get; set; }
}
