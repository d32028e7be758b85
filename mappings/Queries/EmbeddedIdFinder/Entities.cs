namespace Catalogue.Queries.EmbeddedIdFinder;

public sealed record CohortId(int Age, string Zip);

public class Cohort
{
    public virtual CohortId Id { get; set; } = null!;

    public virtual string Label { get; set; } = "";

    public virtual IList<Resident> Residents { get; protected set; } = [];
}

public class Resident
{
    public virtual int Id { get; set; }

    public virtual Cohort Cohort { get; set; } = null!;

    public virtual string Name { get; set; } = "";
}
