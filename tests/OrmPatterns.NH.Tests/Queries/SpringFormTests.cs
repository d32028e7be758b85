using FluentNHibernate.Mapping;
using NHibernate;

namespace OrmPatterns.NH.Tests.Queries;

/// <summary>Forms that a user brings along from Spring Data.</summary>
[OnEveryDatabase]
public sealed class SpringFormTests(Engine engine) : DatabaseFixture(engine)
{
    [Repository]
    public interface ISpices : IRepository<Spice, int>
    {
        List<Spice> FindByNameIgnoreCaseContaining(string name);

        Spice? DeleteByNameStartingWith(string name);

        KeysetPage<Spice> FindTop2ByOrderByName(KeysetRequest page);

        [Query("select s.Name from Spice s where s.Name like :start% or s.Name like %:part% order by s.Id")]
        List<string> Like(string start, string part);

        [Query("select name from spice where name like %:end and id in :ids", Native = true)]
        List<string> EndingAmong(string end, int[] ids);

        [Query("select s.Name from Spice s where lower(s.Name) like lower(%:part%)")]
        List<string> LikeInAnyCase(string part);
    }

    [SetUp]
    public Task Seed() =>
        Save(new Spice { Name = "mace" }, new Spice { Name = "marjoram" }, new Spice { Name = "100% spice!" });

    [Test]
    public Task Like_with_percent_signs_takes_its_argument_as_text() =>
        Read(work =>
        {
            var spices = work.Get<ISpices>();
            Assert.That(spices.Like("mac", "jor"), Is.EqualTo(["mace", "marjoram"]));
            Assert.That(spices.Like("_", "%"), Is.EqualTo(["100% spice!"]));
            Assert.That(spices.EndingAmong("e!", [1, 3]), Is.EqualTo(["100% spice!"]));
            Assert.That(spices.LikeInAnyCase("JOR"), Is.EqualTo(["marjoram"]));
            Assert.That(spices.EndingAmong("e", []), Is.Empty);
            Assert.That(spices.FindByNameIgnoreCaseContaining("MA"), Has.Count.EqualTo(2));
            return Task.CompletedTask;
        });

    [Test]
    public Task Top_bounds_each_keyset_page() =>
        Read(work =>
        {
            var first = work.Get<ISpices>().FindTop2ByOrderByName(KeysetRequest.First(10));
            var second = work.Get<ISpices>().FindTop2ByOrderByName(KeysetRequest.After(first.NextCursor, 10));
            Assert.That(first.Items, Has.Count.EqualTo(2));
            Assert.That(second.Items.Select(x => x.Name), Is.EqualTo(["marjoram"]));
            return Task.CompletedTask;
        });

    [Test]
    public async Task A_delete_that_returns_one_entity_deletes_at_most_one()
    {
        await Write(work =>
        {
            var spices = work.Get<ISpices>();
            Assert.That(() => spices.DeleteByNameStartingWith("ma"), Throws.InstanceOf<NonUniqueResultException>());
            Assert.That(spices.DeleteByNameStartingWith("x"), Is.Null);
            Assert.That(spices.DeleteByNameStartingWith("mar").Name, Is.EqualTo("marjoram"));
            return Task.CompletedTask;
        });

        Assert.That(Db.Count("spice"), Is.EqualTo(2));
    }

    [Test]
    public async Task A_sort_by_an_undefined_extension_field_is_refused()
    {
        var page = PageRequest.Of(0, 5, Sort.None.ThenBy("Fields[heat].Number"));

        var failure = await Fails<InvalidSearchException>(() =>
            Read(work => work.Of<Spice>().Query().ToPageAsync(page))
        );

        Assert.That(failure.Message, Does.Contain("heat"));
    }

    [Test]
    public async Task A_keyword_index_of_a_later_format_stops_the_start()
    {
        Db.Execute("update spice_search set format_version = 99");
        Start();

        var failure = await Fails<StartupException>(Started);

        Assert.That(failure.Message, Does.Contain("keyword index of Spice").And.Contain("Upgrade"));
    }

    protected override void Configure(OrmPatternsBuilder orm) =>
        orm.AddMapsOf<SpringFormTests>().AddRepository<ISpices>();

    public class Spice
    {
        public virtual int Id { get; set; }

        public virtual string Name { get; set; }

        public virtual IDictionary<string, FieldValue> Fields { get; set; } = new Dictionary<string, FieldValue>();
    }

    public sealed class SpiceMap : ClassMap<Spice>
    {
        public SpiceMap()
        {
            ImportType<Spice>().As("Spice");
            Id(x => x.Id);
            Map(x => x.Name);
            this.Searchable(x => x.Name);
            this.ExtensionFields(x => x.Fields);
        }
    }
}
