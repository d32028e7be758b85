using FluentNHibernate.Mapping;

namespace OrmPatterns.NH.Tests.Associations;

/// <summary>Collections that default to one key, and differ in some other way.</summary>
[OnEveryDatabase]
public sealed class OverlappingCollectionTests(Engine engine) : DatabaseFixture(engine)
{
    [Test]
    public async Task Two_that_differ_in_their_order_get_a_warning()
    {
        Start(orm => orm.AddMapping<OrderedMap>());

        await Started();

        Assert.That(Logs.Lines.Select(line => line.Text), Has.Some.Contain("Loom.Warp and Loom.Weft both default"));
    }

    [Test]
    public async Task Two_in_components_of_one_class_stop_start_up()
    {
        Start(orm => orm.AddMapping<ComponentsMap>());

        var failure = await Fails<StartupException>(Started);

        Assert.That(failure.Message, Does.Contain("Loom.Front.Threads and Loom.Back.Threads both default"));
    }

    protected override void Configure(OrmPatternsBuilder orm) => orm.AddMapping<YarnMap>();

    public class Loom
    {
        public virtual int Id { get; set; }
        public virtual IList<Yarn> Warp { get; set; } = [];
        public virtual IList<Yarn> Weft { get; set; } = [];
        public virtual Beam Front { get; set; }
        public virtual Beam Back { get; set; }
    }

    public sealed class Beam
    {
        public IList<Yarn> Threads { get; set; } = [];
    }

    public class Yarn
    {
        public virtual int Id { get; set; }
    }

    public sealed class YarnMap : ClassMap<Yarn>
    {
        public YarnMap() => Id(x => x.Id);
    }

    public sealed class OrderedMap : ClassMap<Loom>
    {
        public OrderedMap()
        {
            Id(x => x.Id);
            HasMany(x => x.Warp);
            HasMany(x => x.Weft).OrderBy("id");
        }
    }

    public sealed class ComponentsMap : ClassMap<Loom>
    {
        public ComponentsMap()
        {
            Id(x => x.Id);
            Component(x => x.Front, beam => beam.HasMany(x => x.Threads));
            Component(x => x.Back, beam => beam.HasMany(x => x.Threads));
        }
    }
}
