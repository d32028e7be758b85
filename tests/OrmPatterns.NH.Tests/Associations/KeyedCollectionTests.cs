using System.Text.RegularExpressions;
using Catalogue.Associations.KeyedCollection;

namespace OrmPatterns.NH.Tests.Associations;

[OnEveryDatabase]
public sealed class KeyedCollectionTests(Engine engine) : CatalogueFixture(engine)
{
    [SetUp]
    public void UsePattern() => Use<Department>();

    [Test]
    public async Task The_key_is_the_employees_own_column()
    {
        var department = new Department { Id = 1 };
        foreach (var mobile in new[] { "555", "777" })
        {
            department.Employees[mobile] = new Employee
            {
                Department = department,
                Mobile = mobile,
                Name = $"at {mobile}",
            };
        }

        await Save(department);
        await Write(async work => (await work.Of<Department>().FindByIdAsync(1)).Employees.Remove("555"));

        var sent = await Statements(async work =>
            Assert.That(
                (await work.Get<IDepartmentRepository>().FindAllByOrderByIdAsync())[0].Employees["777"].Name,
                Is.EqualTo("at 777")
            )
        );
        SqlAssert.Matches(
            sent,
            "from department order by",
            "employee.mobile … join employee on employee.department_id = department.id"
        );
        Assert.That(
            Regex.Count(Db.Rows("select * from employee").Single(), "777"),
            Is.EqualTo(2),
            "once as the number, and once in the name"
        );
        PatternPage.AssertShows(Db, "KeyedCollection", sent);
    }
}
