using FluentNHibernate.Mapping;
using NHibernate.Linq;
using OrmPatterns.NH.Tests.Hotel;

namespace OrmPatterns.NH.Tests.Filters;

[OnEveryDatabase]
public sealed class FilterTests(Engine engine) : HotelFixture(engine)
{
    [Test]
    public async Task A_predicate_hides_the_same_rows_from_queries_and_from_lookups_as_in_CSharp()
    {
        var all = await Seed(40);
        System.Linq.Expressions.Expression<Func<Stay, Viewer, bool>>[] predicates =
        [
            (x, v) => x.Origin == v.Origin,
            (x, v) => x.Nights != 2 && !(x.Price > 10),
            (x, v) => v.Origin == null && x.Tier == Tier.High,
            (x, v) => x.Paid == true || Day < x.CheckIn,
            (x, v) => x.Guest != null && v.Guests.Contains(x.Guest.Id),
            (x, v) => x.IsActive || (x.Guest != null && Array.Empty<int>().Contains(x.Guest.Id)),
            (x, v) => x.Notes == null,
        ];

        foreach (var predicate in predicates)
        {
            Start(orm => orm.AddFilter("Test", services => services.GetRequiredService<Viewer>(), predicate));
            var expected = Ids(all.Where(stay => predicate.Compile()(stay, new Viewer())));
            await Read(async work =>
            {
                Assert.That(
                    Ids(await work.Of<Stay>().FindAllAsync()),
                    Is.Not.Empty.And.EquivalentTo(expected),
                    $"{predicate}"
                );
                Assert.That(
                    await all.ToAsyncEnumerable()
                        .Where(async (stay, ct) => await work.Of<Stay>().FindByIdAsync(stay.Id, ct) is not null)
                        .CountAsync(),
                    Is.EqualTo(expected.Count)
                );
                Assert.That(await work.Of<Stay>().Query().StreamAsync().CountAsync(), Is.EqualTo(expected.Count));
            });
        }
    }

    [Test]
    public async Task A_null_reference_has_no_id_to_match()
    {
        var alone = (await Seed(20)).First(x => x.Guest is null);
        Start(orm => orm.AddFilter<Stay>("Own", x => x.Guest.Id == 1));

        await Read(async work =>
        {
            Assert.That(await work.Of<Stay>().FindByIdAsync(alone.Id), Is.Null);
            Assert.That(await work.Of<Stay>().ExistsByIdAsync(alone.Id), Is.False);
        });
    }

    [Test]
    public async Task The_value_may_come_late_and_hidden_rows_cannot_be_written()
    {
        var all = await Seed(40);
        var foreign = all.First(x => x.Origin == "Évora");
        Start(orm =>
            orm.AddFilter<Stay, string>(
                "Origin",
                services => services.GetRequiredService<Viewer>().Origin,
                (x, origin) => x.Origin == origin
            )
        );

        await Write(async work =>
        {
            Assert.That(await work.Of<Stay>().CountAsync(), Is.EqualTo(all.Count(x => x.Origin is null)));
            work.Get<Viewer>().Origin = "Oslo";
            Assert.That(
                await work.Of<Stay>().Query().UpdateAsync(x => new { Nights = 99 }),
                Is.EqualTo(all.Count(x => x.Origin == "Oslo"))
            );
            await work.Of<Stay>().DeleteAsync(foreign);
            Assert.That(
                () => work.Unit.WithoutFilter("Orign"),
                Throws.ArgumentException.With.Message.Contains("has: Origin")
            );
        });
        await Fails<VersionConflictException>(() => Write(work => work.Of<Stay>().SaveAsync(foreign)));

        Assert.That(Db.Count("stay"), Is.EqualTo(40));
    }

    [Test]
    public async Task A_filter_that_cannot_hold_stops_start_up()
    {
        Start(orm => orm.AddFilter<Stay>("Joins", x => x.Guest.Name == "a"));
        Assert.That((await Fails<StartupException>(Started)).Message, Does.Contain("cannot use 'x.Guest.Name'"));

        Start(orm => orm.AddMapsOf<FilterTests>().AddFilter<Draft>("Drafts", x => x.ValidTo == null));
        Assert.That((await Fails<StartupException>(Started)).Message, Does.Contain("not on its base class"));
    }

    [Test]
    public async Task New_joined_children_need_no_select_and_a_where_reaches_the_base_table()
    {
        Start(orm => orm.AddMapsOf<FilterTests>());
        var folder = new Folder
        {
            Id = 1,
            Drafts = [.. Enumerable.Range(1, 100).Select(id => new Draft { Id = id, ValidTo = id > 3 ? Day : null })],
        };
        await Started();
        using var log = SqlLog.Capture();
        await Save(folder);
        Assert.That(Sql(log, StatementKind.Select), Is.Empty);

        await Read(async work =>
        {
            Assert.That(
                (await work.Of<Folder>().FindByIdAsync(1)).Drafts.Select(x => x.Id),
                Is.EquivalentTo([1, 2, 3])
            );
            Assert.That(await work.Of<Folder>().Query().CountAsync(x => x.Drafts.Any(draft => draft.Id == 4)), Is.Zero);
        });
        await Write(async work => (await work.Of<Folder>().FindByIdAsync(1)).Drafts.Clear());
        Assert.That(Db.Count("draft where folder_id = 1"), Is.EqualTo(97));
    }

    protected override void Configure(IServiceCollection services) => services.AddScoped<Viewer>();

    public sealed class Viewer
    {
        public string Origin { get; set; }

        public List<int> Guests { get; } = [1, 2, 3];
    }

    public class Folder
    {
        public virtual int Id { get; set; }

        public virtual IList<Draft> Drafts { get; set; }
    }

    public class Paper
    {
        public virtual int Id { get; set; }

        public virtual DateOnly? ValidTo { get; set; }
    }

    public class Draft : Paper;

    public sealed class FolderMap : ClassMap<Folder>
    {
        public FolderMap()
        {
            Id(x => x.Id).GeneratedBy.Assigned();
            HasMany(x => x.Drafts).KeyColumn("FolderId").Where("valid_to is null").Cascade.All();
        }
    }

    public sealed class PaperMap : ClassMap<Paper>
    {
        public PaperMap()
        {
            Id(x => x.Id).GeneratedBy.Assigned();
            Map(x => x.ValidTo);
        }
    }

    public sealed class DraftMap : SubclassMap<Draft>
    {
        public DraftMap() => KeyColumn("Id");
    }
}
