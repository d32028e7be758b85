namespace OrmPatterns.NH.Tests.Verification;

public class Barn
{
    public virtual int Id { get; set; }

    public virtual string Name { get; set; }

    public virtual ICollection<Goat> Goats { get; set; } = [];
}

public class Goat
{
    public virtual int Id { get; set; }

    public virtual Barn Barn { get; set; }

    public virtual int Age { get; set; }

    public virtual ICollection<Barn> Visited { get; set; } = [];
}

public class Stall
{
    public virtual object Key { get; set; }
}

public record StallKey
{
    public int Row { get; set; }

    public int Place { get; set; }
}

public class KeyWithoutEquality
{
    public int Row { get; set; }

    public int Place { get; set; }
}

public class KeyOfHalfItsParts : KeyWithoutEquality
{
    public override bool Equals(object obj) => obj is KeyOfHalfItsParts other && other.Row == Row;

    public override int GetHashCode() => Row;
}

public class Tag
{
    public virtual int Id { get; set; }

    public virtual Barn Barn { get; set; }
}

public class TagEqualByBarnName : Tag
{
    public override bool Equals(object obj) => obj is Tag other && other.Barn.Name == Barn.Name;

    public override int GetHashCode() => 1;
}

public class TagEqualByBarnId : Tag
{
    public override bool Equals(object obj) => obj is Tag other && other.Barn.Id == Barn.Id;

    public override int GetHashCode() => Barn.Id;
}

public class TagWithBarnCode : Tag
{
    public virtual string BarnCode { get; set; }
}

public class TagWithBarnNumber : Tag
{
    public virtual long BarnNumber { get; set; }
}

[Serializable]
public class Weight
{
    public int Grams { get; set; }
}

public class Sack
{
    public virtual int Id { get; set; }

    public virtual Weight Weight { get; set; }
}

public class Gate
{
    public virtual int Id { get; set; }

    public string Colour { get; set; }
}

public class Flock
{
    public virtual int Id { get; set; }

    public virtual Breed Breed { get; set; }
}

public enum Breed
{
    Alpine,
    Boer,
}

public class Trough
{
    private string _label;

    public virtual int Id { get; set; }

    public virtual string Label
    {
        get => _label;
        set => _label = $"{value}!";
    }
}
