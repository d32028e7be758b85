using Catalogue.Views.RelatedIds;

namespace OrmPatterns.NH.Tests.Views;

[OnEveryDatabase]
public sealed class RelatedIdsTests(Engine engine) : CatalogueFixture(engine)
{
    [SetUp]
    public void UsePattern() => Use<User>();

    [Test]
    public async Task Ids_come_from_the_link_table_alone()
    {
        Company[] companies = [new() { Id = 7 }, new() { Id = 8 }];
        await Save([
            .. companies,
            new User { Id = 1, Companies = { companies[1], companies[0] } },
            new User { Id = 2 },
        ]);

        var sent = await Statements(async work =>
            Assert.That(
                (await work.Get<IUserRepository>().FindAllByOrderByIdAsync()).Select(x =>
                    string.Join(',', x.CompanyIds)
                ),
                Is.EqualTo(["7,8", ""])
            )
        );
        SqlAssert.Matches(sent, "select user.id from user", "from membership where membership.user_id in (?)");
        Assert.That(
            sent.Select(statement => statement.Sql),
            Has.None.Contains(" join ").And.None.Match(@"\bcompany\b")
        );
        PatternPage.AssertShows(Db, "RelatedIds", sent);
    }
}
