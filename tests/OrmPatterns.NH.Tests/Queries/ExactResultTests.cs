using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.WebUtilities;
using NHibernate.Linq;
using OrmPatterns.NH.Tests.Hotel;

namespace OrmPatterns.NH.Tests.Queries;

public sealed record Charged(int Id, int Charges);

public sealed record Place(string City);

public sealed record Placed(int Id, Place? Address);

[Repository]
public interface IExact : IRepository<Stay, int>
{
    [Query("select sum(case when s.IsActive = true then 0 else s.Price end) from Stay s")]
    Task<decimal> InactivePricesAsync();

    [Query("select sum(s.Id * :rate) from Stay s where s.Id < 3")]
    Task<decimal> ScaledAsync(decimal rate);

    [Query("select s.Id, size(s.Charges) from Stay s order by s.Id")]
    Task<List<Charged>> SizesAsync();

    [Query("select s.Id from Stay s where s.Id in (:first, :others) order by s.Id")]
    Task<List<int>> AmongAsync(int first, int[] others);

    [Query("from Stay s order by s.Id desc take 1")]
    Task<Stay> LastAsync();

    [Query("select s.*, g.id as first_guest from stay s join guest g on g.id = 1", Native = true)]
    Task<Page<Stay>> JoinedAsync(PageRequest page);

    Task<List<Placed>> FindByIdGreaterThanOrderByIdAsync(int id);
}

/// <summary>Queries whose results are easily rounded, cut or mixed up.</summary>
[OnEveryDatabase]
public sealed class ExactResultTests(Engine engine) : HotelFixture(engine)
{
    [Test]
    public Task A_case_has_the_type_of_its_widest_branch() =>
        WithStays(
            async (work, all) =>
                Assert.That(
                    await work.Get<IExact>().InactivePricesAsync(),
                    Is.EqualTo(all.Where(x => !x.IsActive).Sum(x => x.Price))
                )
        );

    [Test]
    public Task A_reference_in_a_case_drops_no_row() =>
        WithStays(
            async (work, all) =>
            {
                var rows = await work
                    .Session.CreateQuery(
                        "select s.Id, case when s.IsActive = true then null else s.Guest end from Stay s"
                    )
                    .ListAsync<object[]>();

                Assert.That(all.Select(x => x.Guest), Has.Some.Null);
                Assert.That(rows, Has.Count.EqualTo(all.Count));
            }
        );

    [Test]
    public Task A_decimal_parameter_keeps_its_fraction_in_a_product() =>
        WithStays(async (work, _) => Assert.That(await work.Get<IExact>().ScaledAsync(1.25m), Is.EqualTo(3.75m)));

    [Test]
    public Task A_size_is_counted_for_each_row() =>
        WithStays(
            async (work, all) =>
                Assert.That(
                    await work.Get<IExact>().SizesAsync(),
                    Is.EqualTo(all.Select(x => new Charged(x.Id, x.Charges.Count)))
                )
        );

    [Test]
    public Task An_empty_list_may_stand_beside_other_items() =>
        WithStays(async (work, _) => Assert.That(await work.Get<IExact>().AmongAsync(2, []), Is.EqualTo([2])));

    [Test]
    public Task HQL_may_have_a_limit_of_its_own() =>
        WithStays(async (work, all) => Assert.That((await work.Get<IExact>().LastAsync()).Id, Is.EqualTo(all[^1].Id)));

    [Test]
    public Task A_native_join_is_paged_by_the_id_of_its_entity() =>
        WithStays(
            async (work, _) =>
            {
                using var log = SqlLog.Capture();

                var page = await work.Get<IExact>().JoinedAsync(PageRequest.Of(1, 2));

                Assert.That(page.Items.Select(x => x.Id), Is.EqualTo([3, 4]));
                Assert.That(log.Statements.Select(statement => statement.Sql), Has.Some.Contain("order by s.id"));
            }
        );

    [Test]
    public Task A_nested_record_is_null_when_its_component_is() =>
        WithStays(
            async (work, all) =>
            {
                var hasAddress = all.Select(x => x.Address is { City: not null } or { Zip: not null }).ToList();

                var found = await work.Get<IExact>().FindByIdGreaterThanOrderByIdAsync(0);

                Assert.That(hasAddress, Has.Some.False);
                Assert.That(found.Select(x => x.Address is not null), Is.EqualTo(hasAddress));
            }
        );

    [Test]
    public Task A_search_field_of_a_collection_looks_at_each_value() =>
        WithStays(
            async (work, all) =>
            {
                var tag = all.SelectMany(x => x.Tags).First(text => text.Length > 1);

                await Finds($"tag.not={Uri.EscapeDataString(tag)}", x => !x.Tags.Contains(tag));
                await Finds($"tag.contains={Uri.EscapeDataString(tag[1..])}", x =>
                    x.Tags.Any(text => text.Contains(tag[1..]))
                );
                await Finds("tag.null=true", x => x.Tags.Count == 0);

                async Task Finds(string query, Func<Stay, bool> test)
                {
                    var fields = new SearchFields<Stay>().Filter(x => x.Tags, "tag");
                    var search = fields.Read(new QueryCollection(QueryHelpers.ParseQuery(query))).Search;
                    var ids = await work.Of<Stay>().Query().Matching(search).Select(x => x.Id).ToListAsync();
                    Assert.That(ids, Is.EquivalentTo(all.Where(test).Select(x => x.Id)), query);
                }
            }
        );

    [Test]
    public void A_cast_that_drops_a_fraction_is_no_path() =>
        Assert.Throws<ArgumentException>(() => Search.For<Stay>().Equal(x => (int)x.Price, 2));

    protected override void Configure(OrmPatternsBuilder orm) => base.Configure(orm.AddRepository<IExact>());
}
