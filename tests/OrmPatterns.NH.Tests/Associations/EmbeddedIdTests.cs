using FluentNHibernate.Mapping;

namespace OrmPatterns.NH.Tests.Associations;

/// <summary>Children whose composite id has no key class.</summary>
[OnEveryDatabase]
public sealed class EmbeddedIdTests(Engine engine) : DatabaseFixture(engine)
{
    [TestCase(true)]
    [TestCase(false)]
    public async Task A_new_child_of_a_detached_parent_is_stored_under_its_key(bool isAsync)
    {
        await Save(new Score { Id = 5 });
        var score = new Score { Id = 5 };
        score.Bars.Add(new Bar { Score = score, Number = 7 });

        await Write(work => isAsync ? work.Of<Score>().SaveAsync(score) : Task.FromResult(work.Session.Merge(score)));

        Assert.That(Db.Rows("select score_id, number from bar"), Is.EqualTo(["5|7"]));
    }

    protected override void Configure(OrmPatternsBuilder orm) => orm.AddMapsOf<EmbeddedIdTests>();

    public class Score
    {
        public virtual int Id { get; set; }
        public virtual IList<Bar> Bars { get; set; } = [];
    }

    public class Bar
    {
        public virtual Score Score { get; set; }
        public virtual int Number { get; set; }

        public override bool Equals(object obj) =>
            obj is Bar other && other.Score?.Id == Score?.Id && other.Number == Number;

        public override int GetHashCode() => Number;
    }

    public sealed class ScoreMap : ClassMap<Score>
    {
        public ScoreMap()
        {
            Id(x => x.Id).GeneratedBy.Assigned();
            HasMany(x => x.Bars).KeyColumn("score_id").Inverse().Cascade.AllDeleteOrphan();
        }
    }

    public sealed class BarMap : ClassMap<Bar>
    {
        public BarMap() => CompositeId().KeyReference(x => x.Score, "score_id").KeyProperty(x => x.Number);
    }
}
