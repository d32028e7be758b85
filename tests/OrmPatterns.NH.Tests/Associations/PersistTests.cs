using FluentNHibernate.Mapping;

namespace OrmPatterns.NH.Tests.Associations;

[OnEveryDatabase]
public sealed class PersistTests(Engine engine) : DatabaseFixture(engine)
{
    [Test]
    public async Task A_child_with_an_identity_is_inserted_with_its_required_parent()
    {
        await Write(work => work.Session.PersistAsync(new Hive { Id = 7, Bees = [new Bee()] }));

        Assert.That(Db.Rows("select hive_id from bee"), Is.EqualTo(["7"]));
    }

    protected override void Configure(OrmPatternsBuilder orm) => orm.AddMapsOf<PersistTests>();

    public class Hive
    {
        public virtual int Id { get; set; }
        public virtual IList<Bee> Bees { get; set; } = [];
    }

    public class Bee
    {
        public virtual int Id { get; set; }
        public virtual Hive Hive { get; set; }
    }

    public sealed class HiveMap : ClassMap<Hive>
    {
        public HiveMap()
        {
            Id(x => x.Id).GeneratedBy.Assigned();
            HasMany(x => x.Bees).Inverse().Cascade.All();
        }
    }

    public sealed class BeeMap : ClassMap<Bee>
    {
        public BeeMap()
        {
            Id(x => x.Id).GeneratedBy.Identity();
            References(x => x.Hive).Not.Nullable();
        }
    }
}
