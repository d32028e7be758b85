using FluentNHibernate.Mapping;
using NHibernate;
using NHibernate.Linq;

namespace OrmPatterns.NH.Tests.Associations;

/// <summary>Changes to a graph of three levels, of which no row may be lost.</summary>
[OnEveryDatabase]
public sealed class GraphWriteTests(Engine engine) : DatabaseFixture(engine)
{
    [SetUp]
    public Task Seed() =>
        Save(new Orchard { Sorts = ["pear", "plum"], Trees = [new Tree { Branches = [new Branch()] }] });

    [Test]
    public async Task A_child_that_moves_to_a_new_parent_is_no_orphan()
    {
        await Edit(orchard =>
        {
            var branch = orchard.Trees[0].Branches[0];
            orchard.Trees[0].Branches.Clear();
            orchard.Trees.Add(new Tree { Branches = [branch] });
        });

        Assert.That(Db.Rows("select id, tree_id from branch"), Is.EqualTo(["1|2"]));
    }

    [Test]
    public async Task A_detached_parent_takes_several_new_children_that_have_collections()
    {
        var orchard = await Detached();
        orchard.Trees.Add(new Tree { Branches = [new Branch()] });
        orchard.Trees.Add(new Tree());

        await Write(work => work.Of<Orchard>().SaveAsync(orchard));

        Assert.That(Db.Rows("select tree_id from branch order by id"), Is.EqualTo(["1", "2"]));
        Assert.That(Db.Count("tree"), Is.EqualTo(3));
    }

    [Test]
    public async Task A_null_collection_that_deletes_orphans_is_refused_by_name()
    {
        var failure = await Fails<HibernateException>(() =>
            Write(work => work.Of<Orchard>().SaveAsync(new Orchard { Id = 1, Trees = null }))
        );

        Assert.That(failure.Message, Does.Contain("Orchard.Trees is null"));
    }

    [Test]
    public async Task A_list_of_components_that_ends_in_a_null_is_refused_by_name()
    {
        var failure = await Fails<ValueRefusedException>(() =>
            Save(new Tree { Houses = [new Building { Year = 1 }, null] })
        );

        Assert.That(failure.Message, Does.Contain("Tree.Houses ends in a null"));
    }

    [Test]
    public async Task An_edit_that_the_merge_does_not_reach_is_a_warning()
    {
        await Edit(orchard => orchard.Pickers.Add(new Picker { Baskets = 1 }));
        var orchard = await Detached();
        orchard.Pickers[0].Baskets = 2;

        await Write(work => work.Of<Orchard>().SaveAsync(orchard));

        Assert.That(
            Logs.Lines.Select(line => line.Text),
            Has.Some.Contain("Orchard.Pickers").And.Some.Contain("Cascade.Merge()")
        );
    }

    [Test]
    public async Task The_collection_of_a_detached_entity_is_copied_and_not_taken()
    {
        var original = await Detached();

        await Save(new Orchard { Sorts = original.Sorts });

        Assert.That(Db.Rows("select orchard_id from sort order by 1"), Is.EqualTo(["1", "1", "2", "2"]));
    }

    [Test]
    public async Task An_element_is_removed_from_an_extra_lazy_list_by_its_index()
    {
        await Edit(orchard => orchard.Sorts.RemoveAt(0));

        Assert.That(Db.Rows("select name from sort"), Is.EqualTo(["plum"]));
    }

    [TestCase(true)]
    [TestCase(false)]
    public async Task A_stream_keeps_its_writes_to_a_parent_from_chunk_to_chunk(bool isInUnitToo)
    {
        await Write(async work =>
        {
            var orchard = work.Of<Orchard>().GetReference(1);
            await work.Of<Picker>()
                .InsertAllAsync(Enumerable.Range(0, 2100).Select(_ => new Picker { Orchard = orchard }));
        });

        await Write(async work =>
        {
            await work.Of<Orchard>().FindByIdAsync(isInUnitToo ? 1 : 0);
            await foreach (var picker in work.Of<Picker>().Query().Fetch(x => x.Orchard).StreamAsync())
            {
                picker.Orchard.Visits++;
            }
        });

        Assert.That(Db.Rows("select visits from orchard"), Is.EqualTo(["2100"]));
    }

    [Test]
    public async Task A_cached_entity_follows_its_one_to_one()
    {
        Start(orm => orm.UseSecondLevelCache(TimeSpan.FromHours(1)));
        Task<bool> HasShed() => Read(async work => (await work.Of<Orchard>().FindByIdAsync(1)).Shed is not null);
        Assert.That(await HasShed(), Is.False);

        await Write(work => work.Of<Shed>().AddAsync(new Shed { Orchard = work.Of<Orchard>().GetReference(1) }));

        Assert.That(await HasShed(), Is.True);
    }

    [Test]
    public async Task An_upsert_spares_a_component_that_is_not_updated()
    {
        await Write(work => work.Of<Shed>().AddAsync(new Shed { Built = new Building { Year = 1990 } }));

        await Write(work =>
            work.Of<Shed>()
                .UpsertAllAsync([
                    new Shed
                    {
                        Id = 1,
                        Built = new Building { Year = 2020 },
                    },
                ])
        );

        Assert.That(Db.Rows("select built_in from shed"), Is.EqualTo(["1990"]));
    }

    protected override void Configure(OrmPatternsBuilder orm) => orm.AddMapsOf<GraphWriteTests>();

    private Task Edit(Action<Orchard> change) => Write(async work => change(await work.Of<Orchard>().FindByIdAsync(1)));

    private Task<Orchard> Detached() =>
        Read(work =>
            work.Of<Orchard>()
                .Query()
                .With(x => x.Sorts, x => x.Pickers, x => x.Trees.Select(tree => tree.Branches))
                .SingleAsync()
        );

    public class Orchard
    {
        public virtual int Id { get; set; }
        public virtual int Visits { get; set; }
        public virtual Shed Shed { get; set; }
        public virtual IList<string> Sorts { get; set; } = [];
        public virtual IList<Tree> Trees { get; set; } = [];
        public virtual IList<Picker> Pickers { get; set; } = [];
    }

    public class Tree
    {
        public virtual int Id { get; set; }
        public virtual IList<Branch> Branches { get; set; } = [];
        public virtual IList<Building> Houses { get; set; } = [];
    }

    public class Branch
    {
        public virtual int Id { get; set; }
    }

    public class Picker
    {
        public virtual int Id { get; set; }
        public virtual int Baskets { get; set; }
        public virtual Orchard Orchard { get; set; }
    }

    public class Shed
    {
        public virtual int Id { get; set; }
        public virtual Orchard Orchard { get; set; }
        public virtual Building Built { get; set; }
    }

    public sealed record Building
    {
        public int Year { get; set; }
    }

    public sealed class OrchardMap : ClassMap<Orchard>
    {
        public OrchardMap()
        {
            Cache.ReadWrite();
            Id(x => x.Id);
            Map(x => x.Visits);
            HasOne(x => x.Shed).PropertyRef(x => x.Orchard);
            HasMany(x => x.Sorts).Table("sort").Element("name").AsList(index => index.Column("place")).ExtraLazyLoad();
            HasMany(x => x.Trees).Cascade.AllDeleteOrphan();
            HasMany(x => x.Pickers).Inverse().Cascade.SaveUpdate();
        }
    }

    public sealed class TreeMap : ClassMap<Tree>
    {
        public TreeMap()
        {
            Id(x => x.Id);
            HasMany(x => x.Branches).Cascade.AllDeleteOrphan();
            HasMany(x => x.Houses).AsList(index => index.Column("place")).Component(house => house.Map(x => x.Year));
        }
    }

    public sealed class BranchMap : ClassMap<Branch>
    {
        public BranchMap() => Id(x => x.Id);
    }

    public sealed class PickerMap : ClassMap<Picker>
    {
        public PickerMap()
        {
            Id(x => x.Id);
            Map(x => x.Baskets);
            References(x => x.Orchard);
        }
    }

    public sealed class ShedMap : ClassMap<Shed>
    {
        public ShedMap()
        {
            Id(x => x.Id);
            References(x => x.Orchard);
            Component(x => x.Built, built => built.Map(x => x.Year, "built_in")).Not.Update();
        }
    }
}
