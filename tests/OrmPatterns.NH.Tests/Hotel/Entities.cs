namespace OrmPatterns.NH.Tests.Hotel;

public enum Tier
{
    Low,
    Medium,
    High,
}

public sealed record Address
{
    public string City { get; init; }

    public string Zip { get; init; }
}

public class Country
{
    public virtual int Id { get; set; }

    public virtual string Name { get; set; }
}

public class Guest
{
    public virtual int Id { get; set; }

    public virtual string Name { get; set; }

    public virtual Country Country { get; set; }
}

public abstract class Tracked
{
    public virtual int Id { get; set; }

    public virtual int Version { get; set; }

    public virtual string Notes { get; set; }
}

/// <summary>Its members are named to collide with keywords.</summary>
public class Stay : Tracked
{
    public virtual string Origin { get; set; }

    public virtual int? Nights { get; set; }

    public virtual decimal Price { get; set; }

    public virtual bool IsActive { get; set; }

    public virtual bool? Paid { get; set; }

    public virtual DateTime OrderDate { get; set; }

    public virtual DateOnly? CheckIn { get; set; }

    public virtual Tier Tier { get; set; }

    public virtual Guid Code { get; set; }

    public virtual int Unmapped { get; set; }

    public virtual Address Address { get; set; }

    public virtual Guest Guest { get; set; }

    public virtual IList<Charge> Charges { get; set; } = [];

    public virtual ISet<string> Tags { get; set; } = new HashSet<string>();
}

public class Charge
{
    public virtual int Id { get; set; }

    public virtual Stay Stay { get; set; }

    public virtual string Item { get; set; }

    public virtual int Amount { get; set; }

    public virtual Guest Payer { get; set; }
}
