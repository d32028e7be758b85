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
        var (book, shelf, barcode) = (new Book(), new Shelf(), new Barcode { Id = "x" });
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
            Assert.That(
                (
                    proxies[0].Equals(book),
                    book.Equals(proxies[0]),
                    proxies[0].Equals(proxies[1]),
                    book.Equals(work.Of<Book>().GetReference(99))
                ),
                Is.EqualTo((true, true, false, false))
            );
            return Task.CompletedTask;
        });

        Assert.That((held.Count, held.Contains(book), book.Id == shelf.Id, sent.Count), Is.EqualTo((4, true, true, 0)));
    }
}
