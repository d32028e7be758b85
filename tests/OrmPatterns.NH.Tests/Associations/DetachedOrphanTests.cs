using FluentNHibernate.Mapping;
using NHibernate;

namespace OrmPatterns.NH.Tests.Associations;

/// <summary>A detached graph whose one-to-one, reference or array has lost an entity that it owned.</summary>
[OnEveryDatabase]
public sealed class DetachedOrphanTests(Engine engine) : DatabaseFixture(engine)
{
    [SetUp]
    public Task Seed()
    {
        var boat = new Boat
        {
            Flag = new Pennant { Text = "old" },
            Oars = [new Oar { Text = "old" }, new Oar { Text = "kept" }],
        };
        boat.Motor = new Motor { Boat = boat, Text = "old" };
        boat.Log = new Logbook { Boat = boat, Text = "old" };
        return Save(boat);
    }

    [Test]
    public async Task A_one_to_one_by_foreign_key_is_replaced()
    {
        await SaveDetached(boat => boat.Motor = new Motor { Boat = boat, Text = "new" });

        Assert.That(Db.Rows("select boat_id, text from motor"), Is.EqualTo(["1|new"]));
    }

    [Test]
    public async Task A_one_to_one_by_shared_key_is_replaced()
    {
        await SaveDetached(boat => boat.Log = new Logbook { Boat = boat, Text = "new" });

        Assert.That(Db.Rows("select id, text from logbook"), Is.EqualTo(["1|new"]));
    }

    [Test]
    public async Task A_one_to_one_that_was_replaced_is_not_copied_to_another_owner()
    {
        await Save(new Boat());
        var boats = await Read(work => work.Of<Boat>().FindAllAsync());
        var first = boats.Single(boat => boat.Id == 1);
        var second = boats.Single(boat => boat.Id == 2);
        second.Motor = first.Motor;
        second.Motor.Boat = second;
        first.Motor = new Motor { Boat = first };

        var failure = await Fails<HibernateException>(() =>
            Write(async work =>
            {
                await work.Of<Boat>().SaveAsync(first);
                await work.Of<Boat>().SaveAsync(second);
            })
        );

        Assert.That(failure.Message, Does.Contain("Save its new owner first"));
        Assert.That(Db.Rows("select id, boat_id from motor"), Is.EqualTo(["1|1"]));
    }

    [Test]
    public async Task A_one_to_one_is_removed()
    {
        await SaveDetached(boat =>
        {
            boat.Motor = null;
            boat.Log = null;
        });

        Assert.That(Db.Count("motor"), Is.Zero);
        Assert.That(Db.Count("logbook"), Is.Zero);
    }

    [Test]
    public async Task A_one_to_one_is_edited()
    {
        await SaveDetached(boat =>
        {
            boat.Motor.Text = "edited";
            boat.Log.Text = "edited";
        });

        Assert.That(Db.Rows("select id, text from motor"), Is.EqualTo(["1|edited"]));
        Assert.That(Db.Rows("select id, text from logbook"), Is.EqualTo(["1|edited"]));
    }

    [Test]
    public async Task A_reference_is_replaced()
    {
        await SaveDetached(boat => boat.Flag = new Pennant { Text = "new" });

        Assert.That(Db.Rows("select text from pennant"), Is.EqualTo(["new"]));
    }

    [Test]
    public async Task A_reference_is_replaced_in_an_owner_that_is_attached_again()
    {
        var boat = await Read(work => work.Of<Boat>().FindByIdAsync(1));
        boat.Flag = new Pennant { Text = "new" };

        await Write(work => work.Session.UpdateAsync(boat));

        Assert.That(Db.Rows("select text from pennant"), Is.EqualTo(["new"]));
    }

    [Test]
    public async Task An_element_of_an_array_is_replaced()
    {
        await SaveDetached(boat => boat.Oars = [new Oar { Text = "new" }, boat.Oars[1]]);

        Assert.That(Db.Rows("select text from oar order by place"), Is.EqualTo(["new", "kept"]));
    }

    [Test]
    public async Task An_element_of_a_loaded_array_is_replaced()
    {
        await Write(async work => (await work.Of<Boat>().FindByIdAsync(1)).Oars[0] = new Oar { Text = "new" });

        Assert.That(Db.Rows("select text from oar order by place"), Is.EqualTo(["new", "kept"]));
    }

    [Test]
    public async Task A_replacement_in_a_stale_graph_is_a_conflict_and_deletes_nothing()
    {
        await Fails<VersionConflictException>(() =>
            SaveDetached(boat =>
            {
                boat.Motor = new Motor { Boat = boat, Text = "new" };
                Db.Execute("update boat set version = version + 1");
            })
        );

        Assert.That(Db.Rows("select text from motor"), Is.EqualTo(["old"]));
    }

    [Test]
    public async Task An_array_is_unchanged()
    {
        await SaveDetached(_ => { });

        Assert.That(Db.Rows("select text from oar order by place"), Is.EqualTo(["old", "kept"]));
    }

    protected override void Configure(OrmPatternsBuilder orm) =>
        orm.AddMappingsFromAssemblyOf<BoatMap>(type => type.DeclaringType == typeof(DetachedOrphanTests));

    private async Task SaveDetached(Action<Boat> edit)
    {
        var boat = await Read(async work =>
        {
            var found = await work.Of<Boat>().FindByIdAsync(1);
            await NHibernateUtil.InitializeAsync(found.Flag);
            return found;
        });
        edit(boat);
        await Write(work => work.Of<Boat>().SaveAsync(boat));
    }

    public class Boat
    {
        public virtual int Id { get; set; }
        public virtual int Version { get; set; }
        public virtual DateTimeOffset ChangedAt { get; set; }
        public virtual Motor Motor { get; set; }
        public virtual Logbook Log { get; set; }
        public virtual Pennant Flag { get; set; }
        public virtual Oar[] Oars { get; set; }
    }

    public abstract class Part
    {
        public virtual int Id { get; set; }
        public virtual string Text { get; set; }
    }

    public class Motor : Part
    {
        public virtual Boat Boat { get; set; }
    }

    public class Logbook : Part
    {
        public virtual Boat Boat { get; set; }
    }

    public class Pennant : Part;

    public class Oar : Part;

    public sealed class BoatMap : ClassMap<Boat>
    {
        public BoatMap()
        {
            Id(x => x.Id);
            Version(x => x.Version);
            Map(x => x.ChangedAt);
            HasOne(x => x.Motor).PropertyRef(x => x.Boat).Cascade.AllDeleteOrphan();
            HasOne(x => x.Log).Cascade.AllDeleteOrphan();
            References(x => x.Flag).Unique().Cascade.AllDeleteOrphan();
            HasMany(x => x.Oars).AsArray(x => x.Id, index => index.Column("place")).Cascade.AllDeleteOrphan();
        }
    }

    public sealed class MotorMap : ClassMap<Motor>
    {
        public MotorMap()
        {
            Id(x => x.Id);
            Map(x => x.Text);
            References(x => x.Boat).Unique().Not.Nullable();
            this.Touches(x => x.Boat, boat => boat.ChangedAt);
        }
    }

    public sealed class LogbookMap : ClassMap<Logbook>
    {
        public LogbookMap()
        {
            Id(x => x.Id).GeneratedBy.Foreign(nameof(Logbook.Boat));
            Map(x => x.Text);
            HasOne(x => x.Boat).Constrained();
        }
    }

    public sealed class PennantMap : ClassMap<Pennant>
    {
        public PennantMap()
        {
            Id(x => x.Id);
            Map(x => x.Text);
        }
    }

    public sealed class OarMap : ClassMap<Oar>
    {
        public OarMap()
        {
            Id(x => x.Id);
            Map(x => x.Text);
        }
    }
}
