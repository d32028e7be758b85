namespace Catalogue.Associations.AddLinkToExisting;

public class Store
{
    public virtual int Id { get; set; }

    public virtual IList<Listing> Listings { get; protected set; } = [];
}

public class Product
{
    public virtual int Id { get; set; }

    public virtual IList<Listing> Listings { get; protected set; } = [];
}

public sealed record ListingKey(Store Store, Product Product);

public class Listing
{
    public virtual ListingKey Id { get; set; } = null!;
}
