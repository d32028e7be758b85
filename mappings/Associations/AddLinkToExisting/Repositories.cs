using OrmPatterns.NH;

namespace Catalogue.Associations.AddLinkToExisting;

[Repository]
public interface IListingRepository : IRepository<Listing, ListingKey>
{
    async Task LinkAsync(Store store, Product product)
    {
        if (await FindByIdAsync(new ListingKey(store, product)) is null)
        {
            // Adding to an inverse bag does not load it.
            var listing = await AddAsync(new Listing { Id = new ListingKey(store, product) });
            store.Listings.Add(listing);
            product.Listings.Add(listing);
        }
    }
}
