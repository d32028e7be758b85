using NHibernate;
using NHibernate.Linq;
using OrmPatterns.NH.Tests.Hotel;

namespace OrmPatterns.NH.Tests.Queries;

public sealed record StayRow(int Id, Tier Tier, string GuestCountryName, int? GuestId, Address Address)
{
    [FromPath("Address.City")]
    public string Town { get; init; }
}

public sealed record TierRow(Tier Tier, bool? Paid);

public sealed record StrictRow(int GuestId);

[Repository]
public interface IResults : IRepository<Stay, int>
{
    Task<Stay?> FindByNightsAsync(int nights, CancellationToken ct = default);

    ValueTask<Stay> GetById(int id);

    Stay? FindFirstByOrderByPriceDescOrderDateAsc();

    Task<Stay[]> FindTop5ByIsActiveTrueOrderByNightsDescAsync();

    Task<Page<Stay>> FindTop5ByAsync(PageRequest page);

    Task<int> CountByChargesAmountAsync(int amount);

    long CountAll();

    Task<bool> ExistsByOriginAsync(string origin);

    Task<int> DeleteByTierAsync(Tier tier);

    List<Stay> RemoveByIdIn(int[] ids);

    Task<IReadOnlyList<StayRow>> FindRowsByIdLessThanOrderByIdAsync(int id);

    Task<IReadOnlyList<StrictRow>> FindStrictByGuestIsNullAsync();

    Task<Page<TierRow>> FindDistinctByAsync(PageRequest page);

    Task<IReadOnlyList<Stay>> FindAllAsync(Sort sort);

    [Fetch("Guest.Country", "Charges.Payer", "Tags")]
    Task<Page<Stay>> FindByChargesAmountLessThanAsync(int amount, PageRequest page);

    Slice<Stay> FindByIsActiveTrue(PageRequest page, FetchPlan<Stay> plan = null);

    [Fetch("Guest", "Charges")]
    Task<KeysetPage<Stay>> FindByIdGreaterThanAsync(int id, KeysetRequest page);

    Task<KeysetPage<StayRow>> FindRowsByOrderByNightsDescAsync(KeysetRequest page);

    [Lock]
    Task<Stay?> FindLockedByIdAsync(int id);

    [Lock(RowLockMode.Force)]
    [Fetch("Guest")]
    Task<Page<Stay>> FindForcedByIdAsync(int id, PageRequest page);
}

[OnEveryDatabase]
public sealed class ResultTests(Engine engine) : HotelFixture(engine)
{
    [Test]
    public Task One_result_is_one_null_or_an_error() =>
        WithStays(
            async (work, all) =>
            {
                var stays = work.Get<IResults>();
                Assert.That(await stays.FindByNightsAsync(99), Is.Null);
                Assert.That((await stays.GetById(3)).Id, Is.EqualTo(3));
                Assert.That(
                    (await Fails<NonUniqueResultException>(() => stays.FindByNightsAsync(1))).Message,
                    Does.Contain("IResults.FindByNightsAsync")
                );
                Assert.That(
                    (await Fails<NoResultException>(async () => await stays.GetById(-1))).Message,
                    Does.Contain("nullable")
                );
                Assert.That(
                    stays.FindFirstByOrderByPriceDescOrderDateAsc().Id,
                    Is.EqualTo(all.OrderByDescending(x => x.Price).ThenBy(x => x.OrderDate).First().Id)
                );
                Assert.That(
                    Ids(await stays.FindTop5ByIsActiveTrueOrderByNightsDescAsync()),
                    Is.EqualTo(Ids(all.Where(x => x.IsActive).OrderByDescending(x => (x.Nights, x.Id)).Take(5)))
                );
                Assert.That(
                    await stays.FindTop5ByAsync(PageRequest.Of(1, 3)),
                    Has.Property("TotalCount").EqualTo(5).And.Property("Items").Count.EqualTo(2)
                );
            }
        );

    [Test]
    public Task Counts_and_tests_load_nothing_and_count_each_parent_once() =>
        WithStays(
            async (work, all) =>
            {
                var stays = work.Get<IResults>();
                Assert.That(
                    await stays.CountByChargesAmountAsync(1),
                    Is.EqualTo(all.Count(x => x.Charges.Any(charge => charge.Amount == 1)))
                );
                Assert.That(stays.CountAll(), Is.EqualTo(150));
                Assert.That(await stays.ExistsByOriginAsync("Oslo"), Is.True);
                Assert.That(await stays.ExistsByOriginAsync("oslo"), Is.False);
                Assert.That(work.Session.Statistics.EntityCount, Is.Zero);
            }
        );

    [Test]
    public async Task Derived_deletes_cascade_and_are_refused_when_reading()
    {
        var all = await Seed();
        await Fails<UnitOfWorkException>(() => Read(work => work.Get<IResults>().DeleteByTierAsync(Tier.Low)));
        await Write(async work =>
        {
            Assert.That(Ids(work.Get<IResults>().RemoveByIdIn([1, 2, -1])), Is.EquivalentTo([1, 2]));
            Assert.That(
                await work.Get<IResults>().DeleteByTierAsync(Tier.Low),
                Is.EqualTo(all.Skip(2).Count(x => x.Tier == Tier.Low))
            );
        });

        Assert.That(
            Db.Count("charge"),
            Is.EqualTo(all.Skip(2).Where(x => x.Tier != Tier.Low).Sum(x => x.Charges.Count))
        );
    }

    [Test]
    public Task A_record_reads_only_its_columns() =>
        WithStays(
            async (work, all) =>
            {
                using var log = SqlLog.Capture();
                var rows = await work.Get<IResults>().FindRowsByIdLessThanOrderByIdAsync(60);

                Assert.That(
                    rows,
                    Is.EqualTo(
                        all.Take(59)
                            .Select(x => new StayRow(x.Id, x.Tier, x.Guest?.Country?.Name, x.Guest?.Id, x.Address)
                            {
                                Town = x.Address?.City,
                            })
                    )
                );
                Assert.That(log.Statements.Single().Sql, Does.Not.Contain("origin"));
                Assert.That(
                    (await Fails<QueryException>(work.Get<IResults>().FindStrictByGuestIsNullAsync)).Message,
                    Does.Contain("Guest.Id").And.Contain("Int32?")
                );

                var distinct = await work.Get<IResults>().FindDistinctByAsync(PageRequest.Of(1, 4, Sort.By("Paid")));
                Assert.That(distinct.TotalCount, Is.EqualTo(9));
                Assert.That(distinct.Items.Count, Is.EqualTo(4));
                Assert.That(distinct.Items[0].Paid, Is.False);
            }
        );

    [Test]
    public Task Nulls_sort_first_also_through_a_null_reference() =>
        WithStays(
            async (work, all) =>
            {
                var expected = Ids(all.OrderBy(x => x.Guest?.Country?.Id).ThenByDescending(x => (x.Nights, x.Id)));
                Assert.That(
                    Ids(
                        await work.Get<IResults>()
                            .FindAllAsync(Sort.By("Guest.Country.Id").ThenBy<Stay>(x => x.Nights, descending: true))
                    ),
                    Is.EqualTo(expected)
                );
                Assert.That(
                    Ids(
                        await work.Of<Stay>()
                            .Query()
                            .OrderBy(x => x.Guest.Country.Id)
                            .ThenByDescending(x => x.Nights)
                            .ThenByDescending(x => x.Id)
                            .ToListAsync()
                    ),
                    Is.EqualTo(expected)
                );
                Assert.That(
                    (
                        await Fails<InvalidSearchException>(() =>
                            work.Get<IResults>().FindAllAsync(Sort.By("Id; drop"))
                        )
                    ).Field,
                    Is.EqualTo("Id; drop")
                );
            }
        );

    [Test]
    public Task A_page_with_a_fetch_plan_is_whole_and_takes_one_statement_a_collection() =>
        WithStays(
            async (work, all) =>
            {
                var expected = all.Where(x => x.Charges.Any(charge => charge.Amount < 2)).ToList();
                using var log = SqlLog.Capture();
                var page = await work.Get<IResults>().FindByChargesAmountLessThanAsync(2, PageRequest.Of(1, 40));

                Assert.That(page.Items.Select(Describe), Is.EqualTo(expected.Skip(40).Take(40).Select(Describe)));
                Assert.That(page.TotalCount, Is.EqualTo(expected.Count));
                Assert.That(log.Statements.Count, Is.EqualTo(3));
            }
        );

    [Test]
    public Task Fetch_plans_work_by_id_and_on_queries() =>
        WithStays(
            async (work, all) =>
            {
                var plan = FetchPlan.Of<Stay>(
                    x => x.Guest.Country,
                    x => x.Charges.Select(charge => charge.Payer),
                    x => x.Tags
                );
                Func<IResults, Task<IEnumerable<Stay>>>[] finds =
                [
                    async stays => [await stays.FindByIdAsync(1, plan)],
                    async stays => await stays.FindAllAsync(plan),
                    async stays => await stays.FindAllByIdAsync(Enumerable.Range(1, 120), plan),
                    async stays => await stays.Query().With(plan).OrderBy(x => x.Id).Take(120).ToListAsync(),
                    async stays => [await stays.Query().With(plan).FirstAsync(x => x.Id == 1)],
                    async stays => (await stays.Query().With(plan).ToPageAsync(PageRequest.Of(0, 110))).Items,
                    async stays => (await stays.Query().With(plan).ToKeysetPageAsync(KeysetRequest.First(110))).Items,
                    stays =>
                        Task.FromResult<IEnumerable<Stay>>(stays.FindByIsActiveTrue(PageRequest.Of(0, 50), plan).Items),
                ];
                foreach (var (index, find) in finds.Index())
                {
                    work.Session.Clear();
                    using var log = SqlLog.Capture();
                    var found = (await find(work.Get<IResults>())).ToList();
                    Assert.That(
                        found.Select(Describe),
                        Is.Not.Empty.And.EqualTo(found.Select(stay => Describe(all[stay.Id - 1]))),
                        $"find {index}"
                    );
                    Assert.That(log.Statements, Has.Count.EqualTo(3), $"find {index}");
                }
            }
        );

    [Test]
    public Task NHibernates_own_collection_fetch_no_longer_cuts_a_page_short() =>
        WithStays(
            async (work, all) =>
            {
                var found = await work.Of<Stay>()
                    .Query()
                    .OrderBy(x => x.Id)
                    .FetchMany(x => x.Charges)
                    .Take(10)
                    .ToListAsync();

                Assert.That(found.Select(x => NHibernateUtil.IsInitialized(x.Charges)), Is.All.True);
                Assert.That(found.Select(x => x.Charges.Count), Is.EqualTo(all.Take(10).Select(x => x.Charges.Count)));
            }
        );

    [Test]
    public Task Slices_and_pages_of_a_query_with_ties_cover_each_row_once() =>
        WithStays(
            async (work, all) =>
            {
                var sliced = new List<int>();
                var paged = new List<int>();
                var grouped = work.Of<Stay>().Query().GroupBy(x => x.Nights).Select(group => group.Count());
                for (var index = 0; index < 4; index++)
                {
                    var slice = await work.Of<Stay>()
                        .Query()
                        .OrderBy(x => x.IsActive)
                        .ToSliceAsync(PageRequest.Of(index, 50));
                    Assert.That(slice.HasNext, Is.EqualTo(index < 2));
                    sliced.AddRange(Ids(slice.Items));
                    paged.AddRange(
                        (
                            await work.Of<Stay>()
                                .Query()
                                .Select(x => x.Id)
                                .ToPageAsync(PageRequest.Of(index, 50, Sort.By("IsActive")))
                        ).Items
                    );
                }

                Assert.That(sliced, Is.EqualTo(paged).And.EqualTo(Ids(all.OrderBy(x => x.IsActive))));
                Assert.That((await grouped.ToPageAsync(PageRequest.Of(0, 2))).TotalCount, Is.EqualTo(6));
            }
        );

    [Test]
    public Task What_would_give_a_wrong_page_or_match_is_refused() =>
        WithStays(
            async (work, _) =>
            {
                var all = work.Of<Stay>().Query();
                var page = PageRequest.Of(0, 2);

                Assert.That(
                    (
                        await Fails<InvalidSearchException>(() =>
                            all.Matching(Search.For<Stay>().AtLeast(x => x.Id, 2.4)).ToListAsync()
                        )
                    ).Field,
                    Is.EqualTo("Id")
                );
                Assert.That(
                    (await all.Select(x => x.Nights).Distinct().ToPageAsync(page)).Items,
                    Is.EqualTo(new int?[] { null, 0 })
                );
            }
        );

    [TestCase("Nights", false, "CheckIn", true)]
    [TestCase("Guest.Country.Id", true, "Price", false)]
    [TestCase("Paid", true, "OrderDate", true)]
    [TestCase("Origin", false, "Code", false)]
    [TestCase("Tier", false, "Address", true)]
    public Task Keyset_pages_follow_mixed_directions_and_null_keys(
        string first,
        bool firstDown,
        string second,
        bool secondDown
    ) =>
        WithStays(
            async (work, _) =>
            {
                var stays = work.Get<IResults>();
                var sort = Sort.By(first, firstDown).ThenBy(second, secondDown);
                var seen = new List<int>();
                var cursor = (string)null;
                do
                {
                    var page = await stays.FindByIdGreaterThanAsync(0, KeysetRequest.After(cursor, 13, sort));
                    var same = await stays
                        .Query()
                        .Select(x => x.Id)
                        .ToKeysetPageAsync(KeysetRequest.After(cursor, 13, sort));
                    Assert.That(same.Items, Is.EqualTo(Ids(page.Items)));
                    seen.AddRange(same.Items);
                    cursor = page.NextCursor;
                } while (cursor is not null);

                Assert.That(seen, Is.EqualTo(Ids(await stays.FindAllAsync(sort))));
            }
        );

    [Test]
    public Task A_damaged_or_foreign_cursor_is_refused_before_any_statement() =>
        WithStays(
            async (work, _) =>
            {
                var stays = work.Get<IResults>();
                var cursor = (await stays.FindRowsByOrderByNightsDescAsync(KeysetRequest.First(5))).NextCursor;
                Assert.That(
                    (await stays.FindRowsByOrderByNightsDescAsync(KeysetRequest.After(cursor, 5))).Items,
                    Has.Count.EqualTo(5)
                );

                using var log = SqlLog.Capture();
                foreach (var bad in new[] { cursor[..^2], "!" + cursor, new string('A', 100_000) })
                {
                    Assert.That(
                        (
                            await Fails<InvalidSearchException>(() =>
                                stays.FindRowsByOrderByNightsDescAsync(KeysetRequest.After(bad, 5))
                            )
                        ).Field,
                        Is.EqualTo("cursor")
                    );
                }

                await Fails<InvalidSearchException>(() =>
                    stays.FindByIdGreaterThanAsync(0, KeysetRequest.After(cursor, 5, Sort.By("Nights")))
                );
                Assert.That(log.Statements, Is.Empty);
            }
        );

    [Test]
    public async Task A_lock_returns_the_present_state_and_can_raise_the_version()
    {
        await Seed(3);
        await Fails<UnitOfWorkException>(() => Read(work => work.Get<IResults>().FindLockedByIdAsync(1)));
        await Write(async work =>
        {
            var stay = await work.Of<Stay>().FindByIdAsync(1);
            await work.Session.CreateSQLQuery("update stay set nights = 77").ExecuteUpdateAsync();
            using var log = SqlLog.Capture();
            Assert.That(await work.Get<IResults>().FindLockedByIdAsync(1), Is.EqualTo(stay));
            Assert.That(stay.Nights, Is.EqualTo(77));
            Assert.That(log.Statements[0].Sql, Does.Contain("for update"));
            Assert.That(
                (await work.Get<IResults>().FindForcedByIdAsync(2, PageRequest.Of(0, 1))).TotalCount,
                Is.EqualTo(1)
            );
        });

        Assert.That(Db.Rows("select version from stay order by id"), Is.EqualTo(["1", "2", "1"]));
    }

    protected override void Configure(OrmPatternsBuilder orm) => base.Configure(orm.AddRepository<IResults>());

    private static string Describe(Stay stay) =>
        $"{stay.Id} {stay.Guest?.Country?.Name} {string.Join(',', stay.Charges.OrderBy(x => x.Id).Select(x => $"{x.Id}{x.Payer?.Name}"))} {string.Join(',', stay.Tags.Order())}";
}
