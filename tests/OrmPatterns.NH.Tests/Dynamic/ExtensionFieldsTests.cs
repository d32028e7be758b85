using System.Text.RegularExpressions;
using Catalogue.Dynamic.ExtensionFields;
using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.WebUtilities;
using NHibernate.Linq;

namespace OrmPatterns.NH.Tests.Dynamic;

[OnEveryDatabase]
public sealed class ExtensionFieldsTests(Engine engine) : CatalogueFixture(engine)
{
    private const string Odd = "'; drop table company -- ].x";

    [SetUp]
    public async Task Fill()
    {
        Use<Company>();
        await Save(new Owner { Id = 1 }, new Owner { Id = 2 });
        await Write(async work =>
        {
            var fields = work.Unit.ExtensionFields<Company>();
            await fields.DefineAsync("size", FieldType.Number);
            await fields.DefineAsync(Odd, FieldType.Text);
            await fields.DefineAsync("listed", FieldType.Boolean);
            await fields.DefineAsync("since", FieldType.Date, scope: 1);
            for (var id = 1; id <= 120; id++)
            {
                var company = new Company { Id = id, Owner = work.Of<Owner>().GetReference(id <= 3 ? 1 : 2) };
                KeyValuePair<string, FieldValue>[] values =
                [
                    new("size", id),
                    new(Odd, $"{id % 3}"),
                    new("listed", id % 2 == 0),
                    new("since", new DateOnly(2024, 1, 1).AddDays(-id)),
                ];
                var filled = id switch
                {
                    <= 3 => 4,
                    <= 110 => 3,
                    _ => 0,
                };
                Array.ForEach(values[..filled], company.Fields.Add);
                await work.Of<Company>().AddAsync(company);
            }
        });
    }

    [Test]
    public async Task Fields_filter_and_sort_by_their_type_and_a_page_takes_three_statements()
    {
        var sent = await Statements(async work =>
            Assert.That(
                (await work.Get<ICompanyRepository>().LargerThanAsync(8, PageRequest.Of(0, 100))).Items.Select(x =>
                    x.Fields["size"].Number
                ),
                Is.EqualTo(Enumerable.Range(9, 100))
            )
        );
        SqlAssert.Matches(
            sent,
            "from ormpatterns_field where entity = ?",
            "company_field.number_value > ?) order by (select company_field.number_value … limit ?",
            "join company_field … where company.id in (?)"
        );
        PatternPage.AssertShows(Db, "ExtensionFields", sent);

        await Read(async work =>
        {
            var all = work.Of<Company>().Query();
            Assert.That(
                await all.CountAsync(x =>
                    x.Fields[Odd].Text == "1" && x.Fields["listed"].Boolean == true && 20 >= x.Fields["size"].Number
                ),
                Is.EqualTo(3)
            );
            Assert.That(await all.CountAsync(x => x.Fields["size"].Number == null), Is.EqualTo(10));
            Assert.That(await all.CountAsync(x => x.Fields["size"].Number != 1), Is.EqualTo(119));
            var bySince = all.AsView(x => new { x.Id, x.Fields["since"].Date });
            var sort = Sort.By<Company>(x => x.Fields["since"].Date, descending: true);
            var second = await bySince.ToKeysetPageAsync(
                KeysetRequest.After((await bySince.ToKeysetPageAsync(KeysetRequest.First(2, sort))).NextCursor, 2, sort)
            );
            Assert.That(second.Items.Select(x => x.Id), Is.EqualTo([3, 120]));
            Assert.That(second.Items.Select(x => x.Date?.Day), Is.EqualTo(new int?[] { 29, null }));
            Assert.That(
                (await work.Get<ICompanyRepository>().FindAllAsync(PageRequest.Of(0, 1, sort))).Items[0].Id,
                Is.EqualTo(1)
            );

            var asked = new SearchFields<Company>()
                .ExtensionFields(x => x.Fields)
                .Read(
                    new QueryCollection(
                        QueryHelpers.ParseQuery("field.SIZE.lt=12&field.listed=true&field.size.not=4&sort=-field.size")
                    ),
                    await work.Unit.ExtensionFields<Company>().ListAsync()
                );
            Assert.That(
                (await all.Matching(asked.Search).Select(x => x.Id).ToPageAsync(asked.Page)).Items,
                Is.EqualTo([10, 8, 6, 2])
            );
            Assert.That(
                (await Fails<InvalidSearchException>(() => all.CountAsync(x => x.Fields["size"].Text == "1"))).Message,
                Is.EqualTo("'size' holds a Number, not a Text.")
            );
            Assert.That(
                (await Fails<InvalidSearchException>(() => all.CountAsync(x => x.Fields["seize"].Number > 1))).Field,
                Is.EqualTo("seize")
            );
        });
    }

    [Test]
    public async Task Definitions_and_values_are_there_through_an_employee()
    {
        await Write(work =>
            work.Of<Employee>().AddAsync(new Employee { Id = 1, Company = work.Of<Company>().GetReference(2) })
        );
        await Read(async work =>
        {
            var company = (await work.Of<Employee>().FindByIdAsync(1)).Company;
            Assert.That(
                (await work.Unit.ExtensionFields<Company>().ListForAsync(company)).Select(field =>
                    $"{company.Fields[field.Name]}"
                ),
                Is.EqualTo(["2", "true", "2023-12-30", "2"])
            );
            Assert.That(await work.Unit.ExtensionFields<Company>().ListAsync(scope: 2), Has.Count.EqualTo(3));
        });
    }

    [Test]
    public async Task What_a_definition_does_not_allow_is_refused_by_name()
    {
        (Func<Work, Task> Change, string Name)[] changes =
        [
            (async work => (await work.Of<Company>().FindByIdAsync(1)).Fields["size"] = "big", "size"),
            (async work => (await work.Of<Company>().FindByIdAsync(9)).Fields["since"] = DateOnly.MinValue, "since"),
            (work => work.Of<Company>().AddAsync(new Company { Id = 999, Fields = { ["colour"] = "red" } }), "colour"),
            (work => work.Unit.ExtensionFields<Company>().ChangeTypeAsync(Odd, FieldType.Date), Odd),
            (work => work.Unit.ExtensionFields<Company>().DefineAsync("since", FieldType.Text), "since"),
            (work => work.Unit.ExtensionFields<Company>().RemoveAsync("since", scope: 2), "since"),
        ];

        foreach (var (change, name) in changes)
        {
            Assert.That(
                (await Fails<ValueRefusedException>(() => Write(change))).Member,
                Is.EqualTo($"Company.Fields[{name}]")
            );
        }

        Assert.That(Db.Count("company_field"), Is.EqualTo(333));
    }

    [Test]
    public async Task Definitions_change_with_their_values()
    {
        await Write(async work =>
        {
            var fields = work.Unit.ExtensionFields<Company>();
            var first = await work.Of<Company>().FindByIdAsync(1, FetchPlan.Of<Company>(x => x.Fields));
            await fields.ChangeTypeAsync(Odd, FieldType.Number);
            await fields.RenameAsync(Odd, "class");
            await fields.DefineAsync("since", FieldType.Text, scope: 2);
            (await work.Of<Company>().FindByIdAsync(9)).Fields["since"] = "ever";
            await fields.RemoveAsync("since", scope: 1);
            Assert.That(
                first.Fields.Select(field => $"{field.Key} {field.Value.Type}"),
                Is.EquivalentTo(["size Number", "class Number", "listed Boolean"])
            );
            await work.Of<Company>().DeleteAsync(first);
        });

        Assert.That(Db.Count("company_field"), Is.EqualTo(328));
        Assert.That(Db.Count("company_field where name = 'since'"), Is.EqualTo(1));
        Assert.That(Db.Count("company_field where name = 'class' and number_value = 2"), Is.EqualTo(37));
    }

    [Test]
    public async Task Values_of_an_entity_from_an_earlier_unit_are_saved_and_checked()
    {
        var company = await Read(work => work.Of<Company>().FindByIdAsync(9, FetchPlan.Of<Company>(x => x.Fields)));
        company.Fields["size"] = 0.5m;
        await Write(work => work.Of<Company>().SaveAsync(company));
        company.Fields["size"] = true;

        await Fails<ValueRefusedException>(() => Write(work => work.Of<Company>().SaveAsync(company)));
        Assert.That(Db.Count("company_field where owner_id = 9 and number_value = 0.5"), Is.EqualTo(1));
    }

    [Test]
    public async Task Two_units_that_edit_different_fields_lose_neither()
    {
        await Write(async work => (await work.Of<Company>().FindByIdAsync(120)).Fields["size"] = 1);
        await Write(async work =>
        {
            var company = await work.Of<Company>().FindByIdAsync(120, FetchPlan.Of<Company>(x => x.Fields));
            await Write(
                async other => (await other.Of<Company>().FindByIdAsync(120)).Fields["listed"] = true,
                new UnitOfWorkOptions { Independent = true }
            );
            company.Fields.Remove("size");
        });

        Assert.That(Db.Rows("select name from company_field where owner_id = 120"), Is.EqualTo(["listed"]));
    }

    [Test]
    public async Task A_filter_over_100000_entities_uses_an_index()
    {
        Db.Execute(
            "with recursive n(i) as (select 1000 union all select i + 1 from n where i < 101000) insert into company (id, version) select i, 1 from n"
        );
        Db.Execute(
            "insert into company_field (owner_id, name, number_value) select id, 'size', id from company where id >= 1000; analyze"
        );

        var sent = await Statements(async work =>
            Assert.That(
                await work.Of<Company>().Query().Where(x => x.Fields["size"].Number == 5000).ToListAsync(),
                Has.Count.EqualTo(1)
            )
        );
        var plan = string.Join(
            '\n',
            Db.Rows(
                $"explain {(Db.IsPostgreSql ? "" : "query plan")} {Regex.Replace(Regex.Replace(sent[1].Sql, "[@:]p0", "'size'"), "[@:]p1", "5000")}"
            )
        );
        Assert.That(plan, Does.Contain("ix_company_field_name_number_value").And.Not.Match("Seq Scan|SCAN "));
    }
}
