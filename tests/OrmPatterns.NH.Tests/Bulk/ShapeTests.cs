using FluentNHibernate.Mapping;
using NHibernate;

namespace OrmPatterns.NH.Tests.Bulk;

/// <summary>Bulk work on trees, circles and lazy properties, and on maps that it cannot honour.</summary>
[OnEveryDatabase]
public sealed class ShapeTests(Engine engine) : DatabaseFixture(engine)
{
    [Test]
    public async Task A_tree_goes_with_its_circular_references_and_lets_go_of_what_it_does_not_own()
    {
        Start(orm => orm.AddMapping<OwningMap>().AddMapping<CoverMap>());
        var folders = Enumerable.Range(0, 5).Select(_ => new Folder()).ToArray();
        var owned = new Cover { Folder = folders[2] };
        var seen = new Cover();
        folders[0].Children = [folders[1]];
        folders[1].Children = [folders[2], folders[3]];
        folders[2].Cover = owned;
        folders[1].Seen = [seen];
        await Save(seen, folders[0], folders[4]);

        await Write(async work =>
        {
            var loaded = await work.Of<Cover>().FindByIdAsync(owned.Id);
            Assert.That(await work.Of<Folder>().DeleteAllByIdAsync([folders[0].Id, -1]), Is.EqualTo(1));
            Assert.That(work.Session.Contains(loaded), Is.False);
        });

        Assert.That(Db.Count("folder"), Is.EqualTo(1));
        Assert.That(Db.Count("cover"), Is.EqualTo(1));
        Assert.That(Db.Count("cover where seen_in is null"), Is.EqualTo(1));
    }

    [TestCase(typeof(SharingMap), "Folder.Seen cascades to entities that others may share")]
    [TestCase(typeof(SoftMap), "its own delete statement")]
    public async Task A_map_that_needs_the_entities_is_refused(Type map, string reason)
    {
        Start(orm => orm.AddMapping(map).AddMapping<CoverMap>());
        await Save(new Folder());

        Assert.That(
            (await Fails<MappingException>(() => Write(work => work.Of<Folder>().DeleteAllByIdAsync([1])))).Message,
            Does.Contain(reason)
        );
        Assert.That(Db.Count("folder"), Is.EqualTo(1));
    }

    [Test]
    public async Task A_lazy_property_that_was_read_follows_an_update()
    {
        Start(orm => orm.AddMapping<OwningMap>().AddMapping<CoverMap>());
        await Save(new Folder { Notes = "old" });

        await Write(async work =>
        {
            var folder = await work.Of<Folder>().FindByIdAsync(1);
            Assert.That(folder.Notes, Is.EqualTo("old"));
            Assert.That(
                await work.Of<Folder>().UpdateAllAsync(x => true, set => set.Set(x => x.Notes, "new")),
                Is.EqualTo(1)
            );
            Assert.That(folder.Notes, Is.EqualTo("new"));
            folder.Cover = new Cover();
        });

        Assert.That(Db.Rows("select notes from folder"), Is.EqualTo(["new"]));
    }

    public class Folder
    {
        public virtual int Id { get; set; }

        public virtual string Notes { get; set; }

        public virtual Cover Cover { get; set; }

        public virtual IList<Folder> Children { get; set; } = [];

        public virtual IList<Cover> Seen { get; set; } = [];
    }

    public class Cover
    {
        public virtual int Id { get; set; }

        public virtual Folder Folder { get; set; }
    }

    public sealed class CoverMap : ClassMap<Cover>
    {
        public CoverMap()
        {
            Id(x => x.Id);
            References(x => x.Folder, "FolderId");
        }
    }

    public sealed class OwningMap : ClassMap<Folder>
    {
        public OwningMap()
        {
            Id(x => x.Id);
            Map(x => x.Notes).LazyLoad();
            References(x => x.Cover, "CoverId").Cascade.All();
            HasMany(x => x.Children).KeyColumn("ParentId").Cascade.All();
            HasMany(x => x.Seen).KeyColumn("SeenIn");
        }
    }

    public sealed class SharingMap : ClassMap<Folder>
    {
        public SharingMap()
        {
            Id(x => x.Id);
            HasManyToMany(x => x.Seen).Table("FolderCover").Cascade.All();
        }
    }

    public sealed class SoftMap : ClassMap<Folder>
    {
        public SoftMap()
        {
            Id(x => x.Id);
            SqlDelete("update folder set id = id where id = ?");
        }
    }
}
