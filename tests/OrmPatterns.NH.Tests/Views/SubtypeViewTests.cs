using Catalogue.Views.SubtypeView;

namespace OrmPatterns.NH.Tests.Views;

[OnEveryDatabase]
public sealed class SubtypeViewTests(Engine engine) : CatalogueFixture(engine)
{
    [SetUp]
    public void UsePattern() => Use<Employee>();

    [Test]
    public async Task Drivers_have_routes_and_a_record_of_their_own()
    {
        await Save(
            new Employee { Id = 1, Name = "clerk" },
            new Driver
            {
                Id = 2,
                Name = "driver",
                Licence = "C",
                Routes = { "west", "east" },
            }
        );

        var sent = await Statements(async work =>
        {
            Assert.That(
                (await work.Get<IEmployeeRepository>().RoutesAsync()).Select(x => string.Join(',', x.Routes)),
                Is.EqualTo(["", "west,east"])
            );
            Assert.That(
                await work.Get<IEmployeeRepository>().FindAllByOrderByNameAsync()
                    is [{ Name: "clerk" } and not DriverView, DriverView { Licence: "C", Routes: ["west", "east"] }]
            );
        });
        Assert.That(sent, Has.Count.EqualTo(4));
        PatternPage.AssertShows(Db, "SubtypeView", sent[2..]);
    }
}
