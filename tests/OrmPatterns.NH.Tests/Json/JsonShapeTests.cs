using System.Linq.Expressions;
using System.Text.Json.Serialization;
using FluentNHibernate.Mapping;
using NHibernate.Linq;

namespace OrmPatterns.NH.Tests.Json;

/// <summary>Types that System.Text.Json alone would not bring back, or that SQL must read with care.</summary>
[OnEveryDatabase]
public sealed class JsonShapeTests(Engine engine) : DatabaseFixture(engine)
{
    private static List<Sketch> Sketches =>
        [
            new Sketch
            {
                Id = 1,
                Page = new Page
                {
                    Title = "round",
                    Main = new Circle(Id: "c", Radius: 2),
                    Marks = [1, 5],
                    Extras = { ["flag"] = true, ["code"] = "12" },
                    Span = TimeSpan.FromHours(30),
                },
            },
            new Sketch
            {
                Id = 2,
                Page = new Page { Title = "square", Main = new Square(Id: "s") },
            },
        ];

    [Test]
    public async Task Fields_and_members_without_a_public_setter_come_back()
    {
        var page = new Page
        {
            Title = "a",
            Labels = { "red" },
            Corner = (3, 4),
        };
        page.Turn();

        await Save(new Sketch { Id = 1, Page = page });

        var loaded = await Read(async work => (await work.Of<Sketch>().FindByIdAsync(1)).Page);
        Assert.That(loaded.Labels, Is.EqualTo(["red"]));
        Assert.That(loaded.Turns, Is.EqualTo(1));
        Assert.That(loaded.Corner.Item2, Is.EqualTo(4));
    }

    [Test]
    public async Task A_value_that_would_load_as_another_is_refused()
    {
        var page = new Page { Title = "a", Margin = 0 };

        var failure = await Fails<ValueRefusedException>(() => Save(new Sketch { Id = 1, Page = page }));

        Assert.That(failure.Message, Does.StartWith("Sketch.Page would load differently"));
    }

    [Test]
    public async Task Conditions_tell_subclasses_and_missing_lists_apart()
    {
        await Save(Sketches);
        Expression<Func<Sketch, bool>>[] conditions =
        [
            x => x.Page.Main is Circle,
            x => x.Page.Main.GetType() == typeof(Square),
            x => (x.Page.Main as Circle) != null,
            x => x.Page.Main is Circle && ((Circle)x.Page.Main).Radius == 2,
            x => x.Page.Marks == null,
            x => x.Page.Marks != null && x.Page.Marks.Last() == 5,
        ];

        foreach (var condition in conditions)
        {
            var found = await Read(work => work.Of<Sketch>().Query().Where(condition).ToListAsync());

            Assert.That(
                found.Select(x => x.Id),
                Is.EquivalentTo(Sketches.Where(condition.Compile()).Select(x => x.Id)),
                condition.ToString()
            );
        }
    }

    [Test]
    public async Task A_time_with_seven_decimals_finds_its_document()
    {
        var drawn = new DateTime(2024, 3, 4).AddTicks(1_234_567);
        await Save(
            new Sketch
            {
                Id = 9,
                Page = new Page { Title = "late", Drawn = drawn },
            }
        );

        var count = await Read(work => work.Of<Sketch>().Query().CountAsync(x => x.Page.Drawn == drawn));

        Assert.That(count, Is.EqualTo(1));
    }

    [Test]
    public async Task A_selected_entry_keeps_its_kind()
    {
        await Save(Sketches[0]);

        var row = await Read(work =>
            work.Of<Sketch>()
                .Query()
                .Select(x => new { Flag = x.Page.Extras["flag"], Code = x.Page.Extras["code"] })
                .SingleAsync()
        );

        Assert.That(System.Text.Json.JsonSerializer.Serialize(row), Is.EqualTo("""{"Flag":true,"Code":"12"}"""));
    }

    [Test]
    public async Task A_missing_member_has_its_default_beside_a_required_one()
    {
        await Started();
        Db.Execute("""insert into sketch (id, page) values (1, '{"Title":"old"}')""");

        Assert.That(await Read(work => work.Of<Sketch>().Query().CountAsync(x => x.Page.Margin == 10)), Is.EqualTo(1));
    }

    [Test]
    public async Task A_value_that_sql_would_compare_as_text_is_refused()
    {
        await Save(Sketches);

        await Fails<QueryTranslationException>(() =>
            Read(work => work.Of<Sketch>().Query().OrderBy(x => x.Page.Span).ToListAsync())
        );
        await Fails<QueryTranslationException>(() =>
            Read(work => work.Of<Sketch>().Query().CountAsync(x => x.Page.Span.TotalHours > 5))
        );
    }

    [Test]
    public async Task A_union_subclass_can_have_a_document_that_its_siblings_lack()
    {
        await Save(new Poster { Id = 1 }, new Album { Id = 2, Captions = ["sea"] });

        var all = await Read(work => work.Of<Frame>().Query().OrderBy(x => x.Id).ToListAsync());

        Assert.That(((Album)all[1]).Captions, Is.EqualTo(["sea"]));
    }

    protected override void Configure(OrmPatternsBuilder orm) => orm.AddMapsOf<JsonShapeTests>();

    // jsonb puts the short name "Id" before "$type".
    [JsonDerivedType(typeof(Circle), "circle")]
    [JsonDerivedType(typeof(Square), 2)]
    public abstract record Figure(string Id);

    public sealed record Circle(string Id, int Radius) : Figure(Id);

    public sealed record Square(string Id) : Figure(Id);

    public sealed class Page
    {
        public required string Title { get; set; }

        [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingDefault)]
        public int Margin { get; set; } = 10;

        public List<string> Labels { get; } = [];

        public Dictionary<string, object> Extras { get; } = [];

        public int Turns { get; private set; }

        public (int, int) Corner { get; set; }

        public Figure Main { get; set; }

        public int[] Marks { get; set; }

        public TimeSpan Span { get; set; }

        public DateTime Drawn { get; set; }

        public void Turn() => Turns++;
    }

    public class Sketch
    {
        public virtual int Id { get; set; }

        public virtual Page Page { get; set; }
    }

    public abstract class Frame
    {
        public virtual int Id { get; set; }
    }

    public class Poster : Frame;

    public class Album : Frame
    {
        public virtual List<string> Captions { get; set; }
    }

    public sealed class SketchMap : ClassMap<Sketch>
    {
        public SketchMap()
        {
            Id(x => x.Id).GeneratedBy.Assigned();
            this.Json(x => x.Page);
        }
    }

    public sealed class FrameMap : ClassMap<Frame>
    {
        public FrameMap()
        {
            UseUnionSubclassForInheritanceMapping();
            Id(x => x.Id).GeneratedBy.Assigned();
        }
    }

    public sealed class PosterMap : SubclassMap<Poster>;

    public sealed class AlbumMap : SubclassMap<Album>
    {
        public AlbumMap() => this.Json(x => x.Captions);
    }
}
