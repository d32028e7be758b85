namespace Catalogue.Dynamic.KeywordSearch;

public class Keyword
{
    public virtual int Id { get; set; }

    public virtual string Language { get; set; } = "";

    public virtual string Text { get; set; } = "";
}

public class Product
{
    public virtual int Id { get; set; }

    public virtual string Model { get; set; } = "";

    public virtual decimal Price { get; set; }

    public virtual ISet<Keyword> Keywords { get; protected set; } = new HashSet<Keyword>();
}
