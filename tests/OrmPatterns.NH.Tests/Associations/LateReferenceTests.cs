using Catalogue.Associations.LateReference;
using NHibernate.Linq;

namespace OrmPatterns.NH.Tests.Associations;

[OnEveryDatabase]
public sealed class LateReferenceTests(Engine engine) : CatalogueFixture(engine)
{
    [SetUp]
    public void UsePattern() => Use<Person>();

    [Test]
    public async Task It_is_null_until_the_address_exists_and_costs_no_query_each()
    {
        await Save(Enumerable.Range(1, 30).Select(i => new Person { LocationId = i }));
        var waiting = await Statements(async work =>
        {
            var people = await work.Get<IPersonRepository>().FindByAddressIsNullAsync();
            Assert.That(people.Select(x => x.Address), Has.Exactly(30).Null);
        });
        SqlAssert.Matches(
            waiting,
            "left outer join address on address.id = person.location_id where address.id is null"
        );
        PatternPage.AssertShows(Db, "LateReference", waiting);

        await Write(async work => (await work.Of<Person>().FindByIdAsync(7)).Name = "changed");
        await Save(new Address { Id = 7, Street = "late" });
        var sent = await Statements(async work =>
        {
            Assert.That((await work.Of<Person>().FindByIdAsync(8)).Address, Is.Null);
            Assert.That(
                (await work.Of<Person>().Query().ToListAsync()).Single(x => x.Address is not null).Address.Street,
                Is.EqualTo("late")
            );
        });
        SqlAssert.Matches(sent, "left outer join address … where person.id = ?", "from person left outer join address");
    }
}
