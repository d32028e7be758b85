using Catalogue.Identity.NestedCompositeKey;

namespace OrmPatterns.NH.Tests.Identity;

[OnEveryDatabase]
public sealed class NestedCompositeKeyTests(Engine engine) : CatalogueFixture(engine)
{
    [SetUp]
    public void UsePattern() => Use<Company>();

    [Test]
    public async Task A_company_is_added_with_no_select_and_a_removed_child_is_deleted()
    {
        var company = new Company { Id = new CompanyKey("north", "staff", 1) };
        Array.ForEach(["a", "b", "c"], field =>
            company.Employees.Add(new Employee { Id = new EmployeeKey(company.Id, field) })
        );
        var sent = await Writes(work => work.Of<Company, CompanyKey>().AddAsync(company));
        const string InsertEmployee = "insert into employee (name, tenant, company_field_name, number, field_name)";
        SqlAssert.Matches(
            sent,
            "insert into company (name, tenant, field_name, number)",
            InsertEmployee,
            InsertEmployee,
            InsertEmployee
        );
        PatternPage.AssertShows(Db, "NestedCompositeKey", sent[..2]);

        await Write(async work =>
        {
            var employees = (await work.Of<Company, CompanyKey>().FindByIdAsync(company.Id)).Employees;
            employees.Remove(employees.Single(x => x.Id.FieldName == "b"));
        });

        Assert.That(
            Db.Rows("select tenant || company_field_name || number || field_name from employee"),
            Is.EquivalentTo(["northstaff1a", "northstaff1c"])
        );
        Assert.That(
            (await Read(work => work.Get<IEmployeeRepository>().FindByIdCompanyTenantAsync("north"))).Select(x =>
                x.Id.Company
            ),
            Has.Exactly(2).EqualTo(company.Id)
        );
    }
}
