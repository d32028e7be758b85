using Catalogue.Inheritance.SingleTable;
using NHibernate.Linq;

namespace OrmPatterns.NH.Tests.Inheritance;

[OnEveryDatabase]
public sealed class SingleTableTests(Engine engine) : CatalogueFixture(engine)
{
    [SetUp]
    public void UsePattern() => Use<Post>();

    [Test]
    public async Task The_discriminator_is_readable_and_filterable()
    {
        var party = new Event { Title = "party" };
        await Save(new Post(), party, new Note(), new Reminder { DueOn = new DateOnly(2024, 1, 1) });

        var sent = await Statements(async work =>
        {
            var found = (await work.Get<IPostRepository>().FindByPostTypeAsync("event")).Single();
            Assert.That(found, Is.TypeOf<Event>());
            Assert.That(found.Title, Is.EqualTo("party"));
            Assert.That(party.PostType, Is.EqualTo("event"));
            Assert.That(await work.Of<Note>().Query().SingleAsync(x => x.Kind == "reminder"), Is.TypeOf<Reminder>());
            Assert.That(await work.Of<Reminder>().CountAsync(), Is.EqualTo(1));
        });

        SqlAssert.Matches(
            sent,
            "from post where post.post_type = ?",
            "from note where (case when note.due_on is null … end) = ?",
            "from note where case when note.due_on is null … end = 'reminder'"
        );
        PatternPage.AssertShows(Db, "SingleTable", sent[0]);
    }
}
