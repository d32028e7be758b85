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
        var vendor = new Vendor();
        var station = new PickupStation();
        await Save(vendor, station);
        var sent = await Writes(work =>
            work.Get<IDeliveryRepository>().AddAsync(new Delivery { Id = new(vendor, station), Days = 3 })
        );

        await Read(async work =>
        {
            var link = (await work.Get<IDeliveryRepository>().FindByVendorIdAsync(vendor.Id)).Single();
            Assert.That(link.Days, Is.EqualTo(3));
            Assert.That(link.Id.Vendor.Deliveries.Single(), Is.EqualTo(link));
            Assert.That(link.Id.Station.Deliveries.Single(), Is.EqualTo(link));
        });
        SqlAssert.Matches(sent, "insert into delivery (days, vendor_id, station_id)");
        Assert.That(Db.Count("delivery join vendor on vendor.id = delivery.vendor_id"), Is.EqualTo(1));
        PatternPage.AssertShows(Db, "LinkWithPayload", sent);
    }
}
