using Catalogue.Inheritance.JoinedSubclass;
using NHibernate;

namespace OrmPatterns.NH.Tests.Inheritance;

[OnEveryDatabase]
public sealed class JoinedSubclassTests(Engine engine) : CatalogueFixture(engine)
{
    [SetUp]
    public void UsePattern() => Use<User>();

    [Test]
    public async Task Users_come_with_their_companies_in_two_statements()
    {
        var users = Enumerable.Range(1, 150).Select(id => new User { Id = id }).ToList();
        var manager = new User { Id = 999 };
        Company[] companies =
        [
            new Customer { Id = 1, Manager = manager },
            new ExternalEditor { Id = 2, Languages = { "fr" } },
        ];
        users.ForEach(user => user.Companies.UnionWith(companies));
        await Save([manager, .. companies, .. users]);

        var sent = await Statements(async work =>
        {
            var all = (await work.Get<IUserRepository>().FindByIdLessThanAsync(500))
                .SelectMany(user => user.Companies)
                .ToList();
            Assert.That(all.Count, Is.EqualTo(300));
            Assert.That(all.OfType<Customer>().Select(x => x.Id), Has.Exactly(150).EqualTo(1));
            Assert.That(all.OfType<ExternalEditor>().Select(x => x.Id), Has.Exactly(150).EqualTo(2));
            Assert.That(NHibernateUtil.IsInitialized(all.OfType<Customer>().First().Manager), Is.False);
            Assert.That(NHibernateUtil.IsInitialized(all.OfType<ExternalEditor>().First().Languages), Is.False);
        });

        SqlAssert.Matches(
            sent,
            "from user where user.id < ?",
            "join customer … join external_editor … where user_company.user_id in (select user.id from user"
        );
        PatternPage.AssertShows(Db, "JoinedSubclass", sent);
    }

    [Test]
    public async Task A_delete_by_query_reaches_every_table()
    {
        await Save(new Customer { Id = 1 }, new Customer { Id = 2 });

        Assert.That(
            await Write(work =>
                work.Session.CreateQuery("delete Customer c where c.Id = :id")
                    .SetParameter("id", 1)
                    .ExecuteUpdateAsync()
            ),
            Is.EqualTo(1)
        );
        Assert.That(Db.Count("company"), Is.EqualTo(1));
        Assert.That(Db.Count("customer"), Is.EqualTo(1));
    }
}
