using Catalogue.Associations.AddLinkToExisting;
using NHibernate;

namespace OrmPatterns.NH.Tests.Associations;

[OnEveryDatabase]
public sealed class AddLinkToExistingTests(Engine engine) : CatalogueFixture(engine)
{
    [SetUp]
    public void UsePattern() => Use<Store>();

    [Test]
    public async Task A_link_takes_one_look_up_and_one_insert()
    {
        await Save(new Store { Id = 1 }, new Product { Id = 2 });

        var sent = await Writes(async work =>
        {
            var store = await work.Of<Store>().FindByIdAsync(1);
            var product = await work.Of<Product>().FindByIdAsync(2);
            await work.Get<IListingRepository>().LinkAsync(store, product);
        });

        var linking = sent[2..];
        SqlAssert.Matches(
            linking,
            "from listing where listing.store_id = ? and listing.product_id = ?",
            "insert into listing (store_id, product_id)"
        );
        Assert.That(Db.Rows("select store_id, product_id from listing"), Is.EqualTo(["1|2"]));
        PatternPage.AssertShows(Db, "AddLinkToExisting", linking);
    }

    [Test]
    public async Task A_link_is_added_from_either_side_once_and_loads_no_other()
    {
        await Save(new Store { Id = 1 }, new Product { Id = 1 }, new Product { Id = 2 }, new Product { Id = 3 });
        var sent = await Writes(async work =>
        {
            var store = await work.Of<Store>().FindByIdAsync(1);
            var listings = work.Get<IListingRepository>();
            var products = await work.Of<Product>().FindAllByIdAsync([1, 2, 3]);
            await listings.LinkAsync(store, products[0]);
            await listings.LinkAsync(store, products[0]);
            store.Listings.Add(new Listing { Id = new(store, products[1]) });
            products[2].Listings.Add(new Listing { Id = new(store, products[2]) });
            await work.Unit.FlushAsync();
            await listings.LinkAsync(store, products[2]);
            Assert.That(NHibernateUtil.IsInitialized(store.Listings), Is.False);
        });

        Assert.That(sent.Count(statement => statement.Kind == StatementKind.Insert), Is.EqualTo(3));
        Assert.That(Db.Rows("select product_id from listing where store_id = 1"), Is.EquivalentTo(["1", "2", "3"]));
    }
}
