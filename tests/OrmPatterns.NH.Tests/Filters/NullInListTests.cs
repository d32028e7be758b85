using FluentNHibernate.Mapping;
using NHibernate.Linq;

namespace OrmPatterns.NH.Tests.Filters;

[OnEveryDatabase]
public sealed class NullInListTests(Engine engine) : DatabaseFixture(engine)
{
    private int?[] _teams = [null, 1, 2];

    [Test]
    public async Task A_null_in_a_filters_list_shows_the_rows_without_a_value()
    {
        await Save(new Memo { Id = 1, Team = 1 }, new Memo { Id = 2 }, new Memo { Id = 3, Team = 2 });

        _teams = [null, 1];
        Assert.That(await IdsAsync(), Is.EquivalentTo([1, 2]));
        _teams = [1];
        Assert.That(await IdsAsync(), Is.EqualTo([1]));
    }

    protected override void Configure(OrmPatternsBuilder orm) =>
        orm.AddMapsOf<NullInListTests>()
            .AddFilter<Memo, int?[]>("Teams", _ => _teams, (memo, teams) => teams.Contains(memo.Team));

    private Task<List<int>> IdsAsync() => Read(work => work.Of<Memo>().Query().Select(x => x.Id).ToListAsync());

    public class Memo
    {
        public virtual int Id { get; set; }

        public virtual int? Team { get; set; }
    }

    public sealed class MemoMap : ClassMap<Memo>
    {
        public MemoMap()
        {
            Id(x => x.Id).GeneratedBy.Assigned();
            Map(x => x.Team);
        }
    }
}
