using NHibernate;
using OrmPatterns.NH.Tests.Hotel;

namespace OrmPatterns.NH.Tests.Queries;

public sealed record Total(Tier Tier, int Count, decimal Price);

public sealed record Dated(int Id, DateTime OrderDate, Guid Code, bool IsActive, DateOnly? CheckIn);

[Repository]
public interface IWritten : IRepository<Stay, int>
{
    [Query("from Stay s where s.Tier = :tier and (:origin is null or s.Origin = :origin) order by s.IsActive")]
    [Fetch("Guest", "Charges")]
    Task<Page<Stay>> ByTierAsync(Tier tier, string origin, PageRequest page);

    [Query("select s.Id from Stay s where s.Id in (:wanted) or (s.Id < 4 and s.Id not in (:unwanted)) order by s.Id")]
    List<int> Among(IEnumerable<int> wanted, int[] unwanted);

    [Query(
        "select id from stay where code in (:codes) or (id < 3 and tier not in (:tiers)) order by id",
        Native = true
    )]
    Task<List<int>> AmongNativeAsync(Guid[] codes, Tier[] tiers);

    [Query("select count(*) as Count, s.Tier as Tier, sum(s.Price) as Price from Stay s group by s.Tier")]
    Task<Page<Total>> TotalsAsync(PageRequest page);

    [Query(
        "select check_in, is_active, code, order_date, id from stay where order_date > :after and origin <> ':x'",
        Native = true
    )]
    Task<Slice<Dated>> DatedAsync(DateTime after, PageRequest page);

    [Query("select max(s.Nights) from Stay s where s.Guest = :guest")]
    Task<int?> LongestAsync(Guest guest);

    [Query("select s.Guest from Stay s where s.Id = :id")]
    Task<Guest?> GuestOfAsync(int id);

    [Query("select * from stay where id = :id", Native = true)]
    [Lock]
    Task<Stay> LockedAsync(int id);

    [Query("update Stay set Nights = :nights where Id < 3")]
    Task<int> ExtendAsync(int nights);

    [Query("delete from charge where stay_id = :id", Native = true)]
    void Waive(int id);

    [Query("update stay set nights = 50 where id = :id returning nights", Native = true)]
    Task<int> FixAsync(int id);

    [Query(
        "with few as (select id from stay where id < 3) update stay set nights = 60 where id in (select id from few)",
        Native = true
    )]
    Task<int> StretchAsync();

    [Query("select id from stay; -- all", Native = true)]
    Task<Page<int>> IdsAsync(PageRequest page);

    [Query("select id from stay order by id desc limit 1", Native = true)]
    Task<int> LastAsync();

    [Query("select * from stay", Native = true)]
    Task<Page<Dated>> StarAsync(PageRequest page);

    [NamedQuery("Stay.Close")]
    Task<long> CloseAsync(int id);
}

[Repository]
public interface IBroken : IRepository<Stay, int>
{
    [Query("from Stay s where s.Colour = 1")]
    List<Stay> Unknown();

    [Query("from Stay s where")]
    List<Stay> Cut();

    [Query("from Stay s join fetch s.Charges")]
    Page<Stay> Joined(PageRequest page);

    [Query("select s.Id from Stay s")]
    List<Total> TooNarrow();

    [NamedQuery("Missing")]
    List<Stay> Nameless();

    List<Stay> FindByUnmapped(int value);
}

[OnEveryDatabase]
public sealed class WrittenQueryTests(Engine engine) : HotelFixture(engine)
{
    [Test]
    public Task HQL_is_paged_sorted_and_fetched() =>
        WithStays(
            async (work, all) =>
            {
                var expected = all.Where(x => x.Tier == Tier.High)
                    .OrderBy(x => x.IsActive)
                    .ThenByDescending(x => x.Nights)
                    .ToList();
                using var log = SqlLog.Capture();
                var page = await work.Get<IWritten>()
                    .ByTierAsync(Tier.High, null, PageRequest.Of(1, 10, Sort.By("Nights", descending: true)));

                Assert.That(
                    page.Items.Select(x => (x.Id, x.Guest?.Name, x.Charges.Count)),
                    Is.EqualTo(expected.Skip(10).Take(10).Select(x => (x.Id, x.Guest?.Name, x.Charges.Count)))
                );
                Assert.That(page.TotalCount, Is.EqualTo(expected.Count));
                Assert.That(log.Statements.Count, Is.EqualTo(3));
                await Fails<InvalidSearchException>(() =>
                    work.Get<IWritten>().ByTierAsync(Tier.High, null, PageRequest.Of(0, 1, Sort.By("Guest.Name")))
                );
            }
        );

    [Test]
    public Task Lists_may_be_empty() =>
        WithStays(
            async (work, all) =>
            {
                var stays = work.Get<IWritten>();
                Assert.That(stays.Among([9], [2]), Is.EqualTo([1, 3, 9]));
                Assert.That(stays.Among([], []), Is.EqualTo([1, 2, 3]));
                Assert.That(await stays.AmongNativeAsync([], []), Is.EqualTo([1, 2]));
                Assert.That(
                    await stays.AmongNativeAsync([Code(1)], Enum.GetValues<Tier>()),
                    Is.EqualTo(Ids(all.Where(x => x.Code == Code(1))))
                );
            }
        );

    [Test]
    public Task Records_values_and_other_entities_are_returned() =>
        WithStays(
            async (work, all) =>
            {
                var stays = work.Get<IWritten>();
                var totals = all.GroupBy(x => x.Tier)
                    .Select(group => new Total(group.Key, group.Count(), group.Sum(x => x.Price)))
                    .OrderByDescending(x => x.Price);
                var dated = all.Where(x => x.OrderDate > Opening && x.Origin != null)
                    .Select(x => new Dated(x.Id, x.OrderDate, x.Code, x.IsActive, x.CheckIn));
                var withGuest = all.First(x => x.Guest is not null);

                Assert.That(
                    (await stays.TotalsAsync(PageRequest.Of(0, 3, Sort.By("Price", descending: true)))).Items,
                    Is.EqualTo(totals)
                );
                Assert.That((await stays.DatedAsync(Opening, PageRequest.Of(0, 500))).Items, Is.EquivalentTo(dated));
                Assert.That(await stays.LongestAsync(work.Of<Guest>().GetReference(-1)), Is.Null);
                Assert.That((await stays.GuestOfAsync(withGuest.Id)).Name, Is.EqualTo(withGuest.Guest.Name));
            }
        );

    [Test]
    public async Task A_modifying_query_sees_pending_changes_and_leaves_nothing_stale()
    {
        var id = (await Seed(10)).First(x => x.Charges.Count > 0 && x.Id > 2).Id;
        await Fails<UnitOfWorkException>(() => Read(work => work.Get<IWritten>().ExtendAsync(1)));
        await Write(async work =>
        {
            var stays = work.Get<IWritten>();
            var first = await stays.LockedAsync(1);
            var charged = await stays.FindByIdAsync(id, FetchPlan.Of<Stay>(x => x.Charges));
            first.Origin = "kept";
            first.IsActive = true;
            Assert.That(await stays.ExtendAsync(40), Is.EqualTo(2));
            Assert.That(await stays.CloseAsync(1), Is.EqualTo(1));
            Assert.That(await stays.FixAsync(id), Is.EqualTo(50));
            stays.Waive(id);

            Assert.That(first.Origin, Is.EqualTo("kept"));
            Assert.That(first.Nights, Is.EqualTo(40));
            Assert.That(first.IsActive, Is.False);
            Assert.That(charged.Nights, Is.EqualTo(50));
            Assert.That(charged.Charges.Count, Is.Zero);
            first.Notes = "still attached";
        });

        Assert.That(Db.Rows("select notes || nights from stay where id = 1"), Is.EqualTo(["still attached40"]));
        Assert.That(Db.Count($"charge where stay_id = {id}"), Is.Zero);
    }

    [Test]
    public async Task SQL_may_start_with_a_common_table_and_end_in_a_limit_or_a_comment()
    {
        await Seed(10);
        await Write(async work =>
        {
            var stays = work.Get<IWritten>();
            var first = await work.Of<Stay>().FindByIdAsync(1);
            Assert.That(await stays.StretchAsync(), Is.EqualTo(2));
            Assert.That(first.Nights, Is.EqualTo(60));
            Assert.That(await stays.LastAsync(), Is.EqualTo(10));
            Assert.That((await stays.IdsAsync(PageRequest.Of(1, 2))).Items, Is.EqualTo([3, 4]));
            Assert.That(
                (await Fails<QueryException>(() => stays.StarAsync(PageRequest.Of(0, 2)))).Message,
                Does.Contain("in place of '*'")
            );
        });
    }

    [Test]
    public async Task What_only_the_mapping_can_tell_stops_start_up_all_at_once()
    {
        Start(orm => orm.AddRepository<IBroken>());

        Assert.That(
            (await Fails<StartupException>(Started)).Message,
            Does.Contain("IBroken.Unknown: could not resolve property: Colour")
                .And.Contain("IBroken.Cut")
                .And.Contain("Name the collection in [Fetch]")
                .And.Contain("Total needs Tier, Count, Price")
                .And.Contain("named 'Missing'")
                .And.Contain("Stay.Unmapped is not mapped")
        );
    }

    protected override void Configure(OrmPatternsBuilder orm) => base.Configure(orm.AddRepository<IWritten>());
}
