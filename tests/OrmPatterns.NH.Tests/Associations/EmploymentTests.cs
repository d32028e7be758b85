using Catalogue.Associations.Employment;

namespace OrmPatterns.NH.Tests.Associations;

[OnEveryDatabase]
public sealed class EmploymentTests(Engine engine) : CatalogueFixture(engine)
{
    [SetUp]
    public void UsePattern() => Use<Person>();

    [Test]
    public async Task Joining_and_leaving_set_the_dates_that_the_finders_use()
    {
        var company = new Company { Id = 1 };
        var day = new DateOnly(2024, 1, 10);
        Person[] people = [new() { Id = 1 }, new() { Id = 2 }];
        people[0].Join(company, day);
        people[1].Join(company, day.AddDays(5));
        await Save([company, .. people]);
        await Write(async work => (await work.Of<Person>().FindByIdAsync(1)).Leave(company, day.AddDays(7)));

        var sent = await Statements(async work =>
        {
            var all = work.Get<IPersonRepository>();
            Assert.That(
                (await all.FindByEngagementsCompanyIdAndEngagementsEndedIsNullAsync(1)).Select(x => x.Id),
                Is.EqualTo([2])
            );
            Assert.That((await all.FindEmployedAsync(1, day)).Select(x => x.Id), Is.EqualTo([1]));
            Assert.That((await all.FindEmployedAsync(1, day.AddDays(6))).Select(x => x.Id), Is.EquivalentTo([1, 2]));
            Assert.That((await all.FindEmployedAsync(1, day.AddDays(7))).Select(x => x.Id), Is.EqualTo([2]));
        });
        const string OnDay = "exists … engagement.started <= ? and (engagement.ended is null or engagement.ended > ?)";
        SqlAssert.Matches(sent, "exists … engagement.company_id = ? and engagement.ended is null", OnDay, OnDay, OnDay);
        Assert.That(Db.Count("engagement where version = 2 and ended = '2024-01-17'"), Is.EqualTo(1));
        PatternPage.AssertShows(Db, "Employment", sent[0]);
    }
}
