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

            var views = await work.Get<IEmployeeRepository>().FindAllByOrderByNameAsync();
            Assert.That(views.Select(x => x.Name), Is.EqualTo(["clerk", "driver"]));
            Assert.That(views[0], Is.TypeOf<EmployeeView>());
            var driver = (DriverView)views[1];
            Assert.That(driver.Licence, Is.EqualTo("C"));
            Assert.That(driver.Routes, Is.EqualTo(["west", "east"]));
        });
        const string Routes = "from driver_route where driver_route.driver_id in (?) order by driver_route.place";
        SqlAssert.Matches(
            sent,
            "from employee order by employee.name",
            Routes,
            "from employee left outer join driver",
            Routes
        );
        PatternPage.AssertShows(Db, "SubtypeView", sent[2..]);
    }
}
