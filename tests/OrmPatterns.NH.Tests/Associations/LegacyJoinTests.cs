using Catalogue.Associations.LegacyJoin;

namespace OrmPatterns.NH.Tests.Associations;

[OnEveryDatabase]
public sealed class LegacyJoinTests(Engine engine) : CatalogueFixture(engine)
{
    [Test]
    public async Task It_navigates_both_ways_and_the_schema_stays()
    {
        Db.Execute(
            "create table employee (id int primary key, name text); create table company (id int primary key, name text, employee_id int)"
        );
        Db.Execute(
            "insert into employee values (1, 'one'), (2, 'two'); insert into company values (1, 'a', 2), (2, 'b', 2), (3, 'c', null)"
        );
        Use<Company>();

        var sent = await Statements(async work =>
            Assert.That(
                (await work.Get<ICompanyRepository>().FindByContactNameAsync("two"))[0]
                    .Contact.Companies.Select(x => x.Name),
                Is.EquivalentTo(["a", "b"])
            )
        );

        SqlAssert.Matches(
            sent,
            "join employee on employee.id = company.employee_id where employee.name = ?",
            "from employee where employee.id = ?",
            "from company where company.employee_id = ?"
        );
        Assert.That(Logs.Lines.Select(line => line.Text), Has.None.Match("(?i)create |alter "));
        PatternPage.AssertShows(Db, "LegacyJoin", sent[0]);
    }
}
