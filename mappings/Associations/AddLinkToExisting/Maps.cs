using FluentNHibernate.Mapping;
using OrmPatterns.NH;

namespace Catalogue.Associations.AddLinkToExisting;

public sealed class StoreMap : ClassMap<Store>
{
    public StoreMap()
    {
        Id(x => x.Id).GeneratedBy.Assigned();
        HasMany(x => x.Listings).KeyColumn("StoreId").Inverse().Cascade.All();
    }
}

public sealed class ProductMap : ClassMap<Product>
{
    public ProductMap()
    {
        Id(x => x.Id).GeneratedBy.Assigned();
        HasMany(x => x.Listings).KeyColumn("ProductId").Inverse().Cascade.All();
    }
}

public sealed class ListingMap : ClassMap<Listing>
{
    public ListingMap()
    {
        this.CompositeKey(x => x.Id);
    }
}
