using Catalogue.Identity.PublicId;

namespace OrmPatterns.NH.Tests.Identity;

[OnEveryDatabase]
public sealed class PublicIdTests(Engine engine) : CatalogueFixture(engine)
{
    [SetUp]
    public void UsePattern() => Use<Ticket>();

    [Test]
    public async Task The_code_is_there_after_add_and_load_and_finds_its_row()
    {
        var ticket = new Ticket();
        var sent = await Writes(async work =>
        {
            var added = await work.Get<ITicketRepository>().AddAsync(ticket);
            Assert.That(added.Code, Has.Length.EqualTo(6));
        });
        await Write(work => work.Get<ITicketRepository>().InsertAllAsync([new Ticket(), new Ticket()]));

        var read = await Statements(async work =>
        {
            var found = await work.Get<ITicketRepository>().FindByCodeAsync(ticket.Code);
            Assert.That(found.Id, Is.EqualTo(ticket.Id));
            Assert.That(found.Code, Is.EqualTo(ticket.Code));
        });
        Assert.That(
            Db.Rows("select code from ticket order by id"),
            Is.EqualTo(["UkLWZg", "gbHJdm", "EfhxLZ"]),
            "codes are stored, so they must not change between releases"
        );
        SqlAssert.Matches(sent, "insert into ticket (code, subject)", "update ticket set code = ? where id = ?");
        SqlAssert.Matches(read, "from ticket where ticket.code = ?");
        PatternPage.AssertShows(Db, "PublicId", sent);
    }
}
