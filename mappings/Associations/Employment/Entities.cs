namespace Catalogue.Associations.Employment;

public class Company
{
    public virtual int Id { get; set; }

    public virtual string Name { get; set; } = "";
}

public class Person
{
    public virtual int Id { get; set; }

    public virtual string Name { get; set; } = "";

    public virtual IList<Engagement> Engagements { get; protected set; } = [];

    public virtual void Join(Company company, DateOnly on) =>
        Engagements.Add(
            new Engagement
            {
                Person = this,
                Company = company,
                Started = on,
            }
        );

    public virtual void Leave(Company company, DateOnly on) =>
        Engagements.Single(x => x.Company.Id == company.Id && x.Ended is null).Ended = on;
}

public class Engagement
{
    public virtual int Id { get; set; }

    public virtual int Version { get; set; }

    public virtual Person Person { get; set; } = null!;

    public virtual Company Company { get; set; } = null!;

    public virtual DateOnly Started { get; set; }

    public virtual DateOnly? Ended { get; set; }
}
