using FluentNHibernate.Mapping;
using NHibernate.Linq;

namespace OrmPatterns.NH.Tests.Versions;

/// <summary>The helpers on a model unlike the catalogue's: Guid and composite keys, one table, reserved words, many-to-many.</summary>
[OnEveryDatabase]
public sealed class OtherShapesTests(Engine engine) : DatabaseFixture(engine)
{
    [Test]
    public async Task Versions_are_filtered_through_a_link_table_and_deleted_without_a_cascade()
    {
        var group = new Group();
        var shelf = new Shelf();
        await Save(group, shelf);
        await Write(async work =>
        {
            var links = (await work.Of<Shelf>().FindByIdAsync(1)).Charters;
            links.Add(await work.Unit.SupersedeAsync(new Charter { Group = group, Text = "old" }));
            links.Add(await work.Unit.SupersedeAsync(new Charter { Group = group, Text = "new" }));
        });

        await Read(async work =>
        {
            Assert.That((await work.Of<Shelf>().FindByIdAsync(1)).Charters.Select(x => x.Text), Is.EqualTo(["new"]));
            Assert.That(await work.Of<Shelf>().Query().Select(x => x.Charters.Count).ToListAsync(), Is.EqualTo([1]));
            Assert.That(
                await work.Of<Shelf>().Query().CountAsync(x => x.Charters.Any(charter => charter.Text == "old")),
                Is.Zero
            );
            using var now = work.Unit.AsOf(DateTimeOffset.Now.AddMinutes(1));
            Assert.That(await work.Of<Charter>().Query().Select(x => x.Text).ToListAsync(), Is.EqualTo(["new"]));
        });

        Db.Execute("delete from shelf_charter");
        await Write(work => work.Of<Group, Guid>().DeleteAsync(group));
        Assert.That(Db.Count("paper"), Is.Zero);
    }

    [Test]
    public async Task The_latest_child_respects_its_subtype_a_composite_key_and_null_values()
    {
        var group = new Group();
        await Save(
            group,
            new Charter { Group = group, Text = "a" },
            new Paper { Group = group, Text = "z" },
            new Vote
            {
                Id = new VoteKey { Round = 1, Seat = 2 },
                Group = group,
                Order = 5,
            },
            new Vote
            {
                Id = new VoteKey { Round = 2, Seat = 1 },
                Group = group,
                Order = 4,
            },
            new Vote
            {
                Id = new VoteKey { Round = 3, Seat = 3 },
                Group = group,
            }
        );

        var loaded = await Read(work =>
            work.Of<Group, Guid>().Query().Fetch(x => x.LastCharter).Fetch(x => x.LastVote).SingleAsync()
        );

        Assert.That(loaded.LastCharter.Text, Is.EqualTo("a"));
        Assert.That(loaded.LastVote.Order, Is.EqualTo(5));
    }

    protected override void Configure(OrmPatternsBuilder orm) => orm.AddMapsOf<OtherShapesTests>();

    public class Group
    {
        public virtual Guid Id { get; set; }

        public virtual Charter LastCharter { get; set; }

        public virtual Vote LastVote { get; set; }
    }

    public class Paper
    {
        public virtual int Id { get; set; }

        public virtual Group Group { get; set; }

        public virtual string Text { get; set; }
    }

    public class Charter : Paper
    {
        public virtual DateTime From { get; set; }

        public virtual DateTime? To { get; set; }
    }

    public class Shelf
    {
        public virtual int Id { get; set; }

        public virtual ISet<Charter> Charters { get; set; } = new HashSet<Charter>();
    }

    public sealed record VoteKey
    {
        public int Round { get; init; }

        public int Seat { get; init; }
    }

    public class Vote
    {
        public virtual VoteKey Id { get; set; }

        public virtual Group Group { get; set; }

        public virtual int? Order { get; set; }
    }

    public sealed class GroupMap : ClassMap<Group>
    {
        public GroupMap()
        {
            Id(x => x.Id);
            this.ReferencesLatest(x => x.LastCharter, charter => charter.Group, charter => charter.Text);
            this.ReferencesLatest(x => x.LastVote, vote => vote.Group, vote => vote.Order);
        }
    }

    public sealed class PaperMap : ClassMap<Paper>
    {
        public PaperMap()
        {
            Id(x => x.Id);
            DiscriminateSubClassesOnColumn("Kind");
            References(x => x.Group);
            Map(x => x.Text);
        }
    }

    public sealed class CharterMap : SubclassMap<Charter>
    {
        public CharterMap()
        {
            Map(x => x.From);
            Map(x => x.To);
            this.CurrentVersion(x => x.Group, x => x.From, x => x.To);
        }
    }

    public sealed class ShelfMap : ClassMap<Shelf>
    {
        public ShelfMap()
        {
            Id(x => x.Id);
            HasManyToMany(x => x.Charters).Table("ShelfCharter");
        }
    }

    public sealed class VoteMap : ClassMap<Vote>
    {
        public VoteMap()
        {
            CompositeId(x => x.Id).KeyProperty(x => x.Round).KeyProperty(x => x.Seat);
            References(x => x.Group);
            Map(x => x.Order);
        }
    }
}
