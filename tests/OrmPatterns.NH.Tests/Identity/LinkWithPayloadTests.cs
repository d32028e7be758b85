using Catalogue.Identity.LinkWithPayload;

namespace OrmPatterns.NH.Tests.Identity;

[OnEveryDatabase]
public sealed class LinkWithPayloadTests(Engine engine) : CatalogueFixture(engine)
{
    [SetUp]
    public void UsePattern() => Use<Vendor>();

    [Test]
    public async Task A_link_that_is_saved_once_is_seen_from_both_sides()
    {
        var (vendor, station) = (new Vendor(), new PickupStation());
        await Save(vendor, station);
        var sent = await Writes(work =>
            work.Get<IDeliveryRepository>().AddAsync(new Delivery { Id = new(vendor, station), Days = 3 })
        );

        await Read(async work =>
        {
            var link = (await work.Get<IDeliveryRepository>().FindByVendorIdAsync(vendor.Id)).Single();
            Assert.That(
                (link.Days, link.Id.Vendor.Deliveries.Single(), link.Id.Station.Deliveries.Single()),
                Is.EqualTo((3, link, link))
            );
        });
        Assert.That(
            (sent.Count, Db.Count("delivery join vendor on vendor.id = delivery.vendor_id")),
            Is.EqualTo((1, 1))
        );
    }
}
