using Catalogue.Identity.KeyOfReferences;

namespace OrmPatterns.NH.Tests.Identity;

[OnEveryDatabase]
public sealed class KeyOfReferencesTests(Engine engine) : CatalogueFixture(engine)
{
    [SetUp]
    public void UsePattern() => Use<Person>();

    [Test]
    public async Task It_is_found_by_its_key_and_by_either_part_without_loading_them()
    {
        Person[] people = [new() { Id = 1 }, new() { Id = 2 }];
        Department[] departments = [new() { Id = 1 }, new() { Id = 2 }];
        await Save([
            .. people,
            .. departments,
            .. from person in people
            from department in departments
            select new Employee { Id = new(person, department), Role = $"{person.Id}{department.Id}" },
        ]);

        var sent = await Statements(async work =>
        {
            var employees = work.Get<IEmployeeRepository>();
            var department = work.Of<Department>().GetReference(2);
            Assert.That(
                (await employees.FindByIdAsync(new(work.Of<Person>().GetReference(1), department))).Role,
                Is.EqualTo("12")
            );
            Assert.That((await employees.FindByPersonIdAsync(2)).Select(x => x.Role), Is.EquivalentTo(["21", "22"]));
            Assert.That(
                (await employees.FindByDepartmentAsync(department)).Select(x => x.Role),
                Is.EquivalentTo(["12", "22"])
            );
            Assert.That(work.Session.Statistics.EntityCount, Is.EqualTo(3));
        });

        SqlAssert.Matches(
            sent,
            "from employee where employee.person_id = ? and employee.department_id = ?",
            "from employee where employee.person_id = ?",
            "from employee where employee.department_id = ?"
        );
        PatternPage.AssertShows(Db, "KeyOfReferences", sent[1]);
    }
}
