using Catalogue.Identity.BaseEntity;

namespace OrmPatterns.NH.Tests.Identity;

[OnEveryDatabase]
public sealed class BaseEntityTests(Engine engine) : CatalogueFixture(engine)
{
    [SetUp]
    public void UsePattern() => Use<Book>();

    [Test]
    public async Task Equality_is_stable_holds_for_proxies_and_loads_nothing()
    {
        var book = new Book();
        var shelf = new Shelf();
        var barcode = new Barcode { Id = "x" };
        HashSet<object> held = [book, new Book(), shelf, barcode];
        await Save(book, shelf, barcode);

        var sent = await Statements(work =>
        {
            object[] proxies =
            [
                work.Of<Book>().GetReference(book.Id),
                work.Of<Shelf>().GetReference(shelf.Id),
                work.Of<Barcode, string>().GetReference("x"),
            ];
            Assert.That(proxies.Select(held.Contains), Is.All.True);
            Assert.That(proxies[0].Equals(book), Is.True);
            Assert.That(book.Equals(proxies[0]), Is.True);
            Assert.That(proxies[0].Equals(proxies[1]), Is.False);
            Assert.That(book.Equals(work.Of<Book>().GetReference(99)), Is.False);
            return Task.CompletedTask;
        });

        Assert.That(held.Count, Is.EqualTo(4));
        Assert.That(held.Contains(book), Is.True);
        Assert.That(book.Id, Is.EqualTo(shelf.Id));
        Assert.That(sent, Is.Empty);
    }
}
