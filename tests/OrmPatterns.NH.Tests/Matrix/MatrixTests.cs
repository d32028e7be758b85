using NHibernate.Linq;

namespace OrmPatterns.NH.Tests.Matrix;

/// <summary>Finders, paging, fetch plans, views, fields, keywords, bulk work and filters, on every shape of key under every inheritance strategy.</summary>
[OnEveryDatabase]
public sealed class MatrixTests(Engine engine) : CatalogueFixture(engine)
{
    private static readonly Site Home = new() { Id = 1 };

    [Test]
    public Task Plain_key([Values] Strategy strategy) => Check<int, IIntThings>(strategy, n => n);

    [Test]
    public Task Typed_key([Values] Strategy strategy) => Check<Typed, ITypedThings>(strategy, n => new(n));

    [Test]
    public Task Composite_key([Values] Strategy strategy) => Check<Pair, IPairThings>(strategy, PairOf);

    [Test]
    public Task Nested_key([Values] Strategy strategy) =>
        Check<Nested, INestedThings>(strategy, n => new(PairOf(n / 2), new DateOnly(2024, 1, 1 + (n % 2))));

    [Test]
    public Task Key_with_a_reference([Values] Strategy strategy) =>
        Check<Referring, IReferringThings>(strategy, n => new(Home, n));

    private static Pair PairOf(int n) => new($"k{n % 3}", new Guid(n / 3, 0, 0, new byte[8]));

    private async Task Check<TKey, TRepository>(Strategy strategy, Func<int, TKey> key)
        where TRepository : IThings<TKey>
    {
        Maps<TKey>.Chosen.Value = strategy;
        Start(orm =>
            orm.AddMapping<SiteMap>()
                .AddMapping<LabelMap>()
                .AddMapping<Maps<TKey>.ThingMap>()
                .AddMapping<Maps<TKey>.SpecialMap>()
                .AddMapping<Maps<TKey>.PartMap>()
                .AddMapping<Maps<TKey>.PlainMap>()
                .AddRepository<TRepository>()
                .UseSecondLevelCache(TimeSpan.FromHours(1))
                .AddFilter<IScoped, int>("Tenant", _ => 1, (row, tenant) => row.Tenant == tenant)
                .AddFilter<IScoped>("Live", row => !row.IsDeleted)
        );

        // Things 1 to 10 are visible, and the even ones are special. Each has two visible parts and one visible label, and one more of each that is hidden.
        Label[] labels = [new() { Id = 1 }, new() { Id = 2, IsDeleted = true }];
        var all = Enumerable
            .Range(1, 12)
            .Select(n => n % 2 == 0 ? new Special<TKey> { Extra = "x" } : (Thing<TKey>)new Plain<TKey>())
            .ToList();
        foreach (var (n, thing) in all.Select((thing, i) => (i + 1, thing)))
        {
            thing.Id = key(n);
            thing.Name = $"{n}";
            thing.Rank = n / 4;
            thing.Tenant = n == 11 ? 2 : 1;
            thing.IsDeleted = n == 12;
            thing.Fields["n"] = n;
            thing.Labels.UnionWith(labels);
            thing.Parts =
            [
                .. Enumerable
                    .Range(0, 3)
                    .Select(i => new Part<TKey>
                    {
                        Id = (n * 10) + i,
                        Thing = thing,
                        IsDeleted = i == 2,
                    }),
            ];
        }

        await Write(work => work.Unit.ExtensionFields<Thing<TKey>>().DefineAsync("n", FieldType.Number));
        using (var log = SqlLog.Capture())
        {
            await Save([Home, .. labels, .. all]);
            Assert.That(Sql(log, StatementKind.Select).Where(sql => sql.Contains("from part")), Is.Empty);
        }

        await CheckReading<TKey, TRepository>(key);
        await CheckWriting<TKey, TRepository>(key);
    }

    private async Task CheckReading<TKey, TRepository>(Func<int, TKey> key)
        where TRepository : IThings<TKey>
    {
        var fetched = await Statements(async work =>
        {
            var page = await work.Get<TRepository>().FindByPartsIdGreaterThanOrderByRankAsync(21, PageRequest.Of(0, 6));
            Assert.That(page.TotalCount, Is.EqualTo(8));
            Assert.That(page.Items.Select(x => x.Parts.Count), Has.Exactly(6).EqualTo(2));
            Assert.That(page.Items.Select(x => x.Labels.Single().Id), Has.Exactly(6).EqualTo(1));
            Assert.That(page.Items.Select(x => $"{x.LastPart.Id}"), Is.EqualTo(page.Items.Select(x => $"{x.Name}1")));
        });
        var batched = await Statements(async work =>
        {
            var all = await work.Get<TRepository>().FindAllAsync();
            Assert.That(all.Select(x => x.Parts.Count), Has.Exactly(10).EqualTo(2));
            Assert.That(all.Select(x => x.Labels.Count), Has.Exactly(10).EqualTo(1));
        });
        Assert.That(fetched.Count, Is.EqualTo(3));
        Assert.That(batched.Count, Is.EqualTo(3));

        await Read(async work =>
        {
            var things = work.Get<TRepository>();
            var names = new List<string>();
            var cursor = (string)null;
            do
            {
                var page = await things.FindAllByOrderByRankDescAsync(KeysetRequest.After(cursor, 3));
                names.AddRange(page.Items.Select(x => x.Name));
                cursor = page.NextCursor;
            } while (cursor is not null);

            Assert.That(names, Is.EquivalentTo(Enumerable.Range(1, 10).Select(n => $"{n}")));
            Assert.That(
                (await things.FindSpecialByExtraAndIdInAsync("x", [key(1), key(2), key(12)])).Select(x => x.Name),
                Is.EqualTo(["2"])
            );
            Assert.That(
                (await things.FindAllByIdAsync([key(4), key(11), key(3)])).Select(x => x.Name),
                Is.EqualTo(["4", "3"])
            );
            Assert.That(await things.FindByIdAsync(key(11)), Is.Null);
            Assert.That(await things.ExistsByIdAsync(key(12)), Is.False);
            Assert.That(await work.Of<Label>().FindByIdAsync(2), Is.Null);
            Assert.That(await things.CountByLabelsIdAsync(1), Is.EqualTo(10));
            Assert.That(await things.CountByLabelsIdAsync(2), Is.Zero);
            Assert.That(
                await work.Of<Part<TKey>>()
                    .Query()
                    .CountAsync(x => x.Thing.Name == "10" || x.Thing.Name == "11" || x.Thing.Name == "12"),
                Is.EqualTo(2),
                "a join"
            );

            var views = await things
                .Query()
                .AsView(x => new
                {
                    x.Name,
                    x.Parts.Count,
                    Last = x.Parts.OrderByDescending(part => part.Id).Take(1).Select(part => part.Id),
                    Labels = x.Labels.Select(label => label.Id),
                })
                .ToPageAsync(PageRequest.Of(0, 20));
            Assert.That(views.Items.Select(x => x.Count), Has.Exactly(10).Items.And.All.EqualTo(2));
            Assert.That(
                views.Items.Select(x => $"{x.Last.Single()}"),
                Is.EqualTo(views.Items.Select(x => $"{x.Name}1"))
            );
            Assert.That(views.Items.Select(x => x.Labels.Single()), Is.All.EqualTo(1));
            Assert.That(
                (await things.Query().MatchingWords("1").ToListAsync()).Select(x => x.Name),
                Is.EqualTo(["1", "10"])
            );
            Assert.That(
                await things
                    .Query()
                    .Where(x => x.Fields["n"].Number > 8)
                    .OrderByDescending(x => x.Fields["n"].Number)
                    .Select(x => x.Name)
                    .ToListAsync(),
                Is.EqualTo(["10", "9"])
            );

            var first = await things.FindByIdAsync(key(1));
            using (work.Unit.WithoutFilter("Live"))
            {
                Assert.That(first.Parts.Count, Is.EqualTo(3));
                Assert.That(first.Labels.Count, Is.EqualTo(2));
                Assert.That(await things.CountAsync(), Is.EqualTo(11));
                Assert.That((await things.FindByIdAsync(key(12))).LastPart.Id, Is.EqualTo(122));
            }

            Assert.That(first.Parts, Has.Count.EqualTo(2));
        });
    }

    private async Task CheckWriting<TKey, TRepository>(Func<int, TKey> key)
        where TRepository : IThings<TKey>
    {
        await Write(async work =>
        {
            var things = work.Get<TRepository>();
            var specials = work.Of<Special<TKey>, TKey>();
            var loaded = await things.FindByIdAsync(key(6));
            Assert.That(
                await things.UpdateAllAsync(x => x.Rank > 0, set => set.Set(x => x.Rank, x => x.Rank + 10)),
                Is.EqualTo(7)
            );
            Assert.That(loaded.Rank, Is.EqualTo(11));
            Assert.That(await things.DeleteAllByIdAsync([key(1), key(2), key(11), key(12)]), Is.EqualTo(2));
            Assert.That(await specials.DeleteAllByIdAsync([key(3), key(4)]), Is.EqualTo(1));
            Assert.That(await things.DeleteByIdAsync(key(6)), Is.True);
            Assert.That(await things.DeleteAllAsync(x => x.Name == "7" || x.Name == "11"), Is.EqualTo(1));
            await things.InsertAllAsync([
                new Plain<TKey> { Id = key(13) },
                new Special<TKey> { Id = key(14), Extra = "bulk" },
            ]);
            Assert.That((await specials.FindByIdAsync(key(14))).Extra, Is.EqualTo("bulk"));
            Assert.That(await things.CountAsync(), Is.EqualTo(7));
        });

        Assert.That(Db.Count("part"), Is.EqualTo(7 * 3));
        Assert.That(Db.Count("thing_label"), Is.EqualTo(7 * 2));
        Assert.That(Db.Count("thing_field"), Is.EqualTo(7));
    }
}
