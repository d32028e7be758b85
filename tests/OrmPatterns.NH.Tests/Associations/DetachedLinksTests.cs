using Catalogue.Associations.DetachedLinks;
using NHibernate;

namespace OrmPatterns.NH.Tests.Associations;

[OnEveryDatabase]
public sealed class DetachedLinksTests(Engine engine) : CatalogueFixture(engine)
{
    [SetUp]
    public void UsePattern() => Use<Employee>();

    [Test]
    public async Task Links_to_new_and_existing_territories_are_saved_in_one_call()
    {
        var stored = new Employee();
        var role = new Role { Name = "lead" };
        var north = new Territory { Name = "north" };
        var south = new Territory { Name = "south" };
        await Save(stored, role, north, south, new Assignment { Id = new(stored, south), Role = role });
        var employee = await Read(work => work.Get<IEmployeeRepository>().GetForEditingByIdAsync(stored.Id));

        employee.Assignments.Add(new Assignment { Id = new(employee, north), Role = role });
        employee.Assignments.Add(new Assignment { Id = new(employee, new Territory { Name = "east" }), Role = role });
        var sent = await Writes(async work =>
        {
            var employees = work.Get<IEmployeeRepository>();
            var saved = await employees.SaveAsync(employee);
            Assert.That(saved.Assignments.Select(x => work.Session.Contains(x.Id.Territory)), Has.Exactly(3).True);
        });

        Assert.That(
            Db.Rows("select name from assignment join territory on id = territory_id"),
            Is.EquivalentTo(["north", "south", "east"])
        );
        Assert.That(Db.Count("territory"), Is.EqualTo(3));
        const string LinkByKey = "from assignment where assignment.employee_id = ? and assignment.territory_id = ?";
        SqlAssert.Matches(
            sent,
            "from employee where employee.id = ?",
            "from assignment where assignment.employee_id = ?",
            LinkByKey,
            "insert into assignment (role_id, employee_id, territory_id)",
            "insert into territory (name)",
            LinkByKey,
            "insert into assignment (role_id, employee_id, territory_id)"
        );
        PatternPage.AssertShows(Db, "DetachedLinks", sent.Where(statement => statement.Kind == StatementKind.Insert));
    }

    [Test]
    public async Task An_unloaded_collection_names_the_member_and_the_remedy()
    {
        var stored = new Employee();
        await Save(stored);
        var employee = await Read(work => work.Of<Employee>().FindByIdAsync(stored.Id));

        foreach (
            var touch in new Action[]
            {
                () => _ = employee.Assignments.Count,
                () => employee.Assignments.Add(new Assignment()),
                () => employee.Assignments.Contains(null),
            }
        )
        {
            Assert.That(
                touch,
                Throws
                    .TypeOf<LazyInitializationException>()
                    .With.Message.Contains("Employee.Assignments was not loaded")
                    .And.Message.Contains("fetch plan")
            );
        }
    }
}
