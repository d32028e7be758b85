using Catalogue.Values.EnumSetColumns;
using NHibernate.Linq;

namespace OrmPatterns.NH.Tests.Values;

[OnEveryDatabase]
public sealed class EnumSetColumnsTests(Engine engine) : CatalogueFixture(engine)
{
    [SetUp]
    public void UsePattern() => Use<Form>();

    [Test]
    public async Task The_set_round_trips_is_dirty_checked_and_is_searched_in_SQL()
    {
        await Save(
            new Form { Id = 1, Channels = { Channel.Email, Channel.Post } },
            new Form { Id = 2, Channels = { Channel.Phone } },
            new Form { Id = 3 }
        );
        var sent = await Writes(async work =>
            (await work.Of<Form>().FindAllAsync()).Single(x => x.Id == 2).Channels.Add(Channel.Post)
        );
        SqlAssert.Matches(
            sent,
            "select … from form",
            "update form set by_email = ?, by_phone = ?, by_post = ? where id = ?"
        );

        sent = await Statements(async work =>
        {
            var forms = work.Get<IFormRepository>();
            Assert.That(
                (await forms.FindByChannelsContainingAsync(Channel.Post)).Select(x => x.Id),
                Is.EquivalentTo([1, 2])
            );
            Assert.That(
                (await forms.FindByChannelsContainingAsync(Channel.Email)).Single().Channels,
                Is.EquivalentTo([Channel.Email, Channel.Post])
            );
            Assert.That(
                await forms.Query().Where(x => !x.Channels.Contains(Channel.Phone)).Select(x => x.Id).ToListAsync(),
                Is.EquivalentTo([1, 3])
            );
            Assert.That(await forms.CountByChannelsIsEmptyAsync(), Is.EqualTo(1));
        });
        SqlAssert.Matches(
            sent,
            "where form.by_post =",
            "where form.by_email =",
            "where form.by_phone =",
            "select count(*) … from form where not exists"
        );
        Assert.That(sent.Select(statement => statement.RowCount), Is.EqualTo([2, 1, 2, 1]));
        Assert.That(Db.Count("form where by_post"), Is.EqualTo(2));
        await Fails<ValueRefusedException>(() => Save(new Form { Id = 4, Channels = { (Channel)9 } }));
        PatternPage.AssertShows(Db, "EnumSetColumns", sent[0]);
    }
}
