namespace OrmPatterns.NH.Benchmarks.Fleet;

/// <summary>Ten trucks share a depot, and so do ten of each other class.</summary>
public class Truck
{
    public virtual int Id { get; set; }
    public virtual string Plate { get; set; }
    public virtual int Depot { get; set; }
    public virtual IList<Trip> Trips { get; set; } = [];
    public virtual Trip LastTrip { get; set; }
}

public class Trip
{
    public virtual int Id { get; set; }
    public virtual Truck Truck { get; set; }
    public virtual DateTime Started { get; set; }
    public virtual int Distance { get; set; }
}

public abstract class Document
{
    public virtual int Id { get; set; }
    public virtual DateTime ValidFrom { get; set; }
    public virtual DateTime? ValidTo { get; set; }
}

public class Licence : Document
{
    public virtual Truck Truck { get; set; }
    public virtual int Depot { get; set; }
    public virtual string Issuer { get; set; }
}

public abstract class Freight
{
    public virtual int Id { get; set; }
    public virtual int Depot { get; set; }
}

public class Pallet : Freight
{
    public virtual int Boxes { get; set; }
}

public class Drum : Freight
{
    public virtual string Contents { get; set; }
}

public class Axle
{
    public virtual Truck Truck { get; set; }
    public virtual int Position { get; set; }
    public virtual int Depot { get; set; }
    public virtual string Tyres { get; set; }

    public override bool Equals(object obj) =>
        obj is Axle other && other.Truck?.Id == Truck?.Id && other.Position == Position;

    public override int GetHashCode() => HashCode.Combine(Truck?.Id, Position);
}

public class Region
{
    public virtual string Code { get; set; }
    public virtual string Name { get; set; }
}

/// <summary>There are 200,000, of 2,000 sensors.</summary>
public class Reading
{
    public virtual int Id { get; set; }
    public virtual int Sensor { get; set; }
    public virtual int Kind { get; set; }
    public virtual int Level { get; set; }
}

public class Sensor
{
    public virtual int Id { get; set; }
}

/// <summary>The database generates its id, and those of its stops.</summary>
public class Tour
{
    public virtual int Id { get; set; }
    public virtual string Name { get; set; }
    public virtual IList<Halt> Halts { get; set; } = [];
}

public class Halt
{
    public virtual int Id { get; set; }
    public virtual Tour Tour { get; set; }
    public virtual string Address { get; set; }
}

public sealed record Distance(string Plate, int Kilometres);

public sealed record Total(int Key, long Sum);
