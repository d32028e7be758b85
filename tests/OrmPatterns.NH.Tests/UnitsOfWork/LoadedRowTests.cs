using FluentNHibernate.Mapping;
using NHibernate.Linq;

namespace OrmPatterns.NH.Tests.UnitsOfWork;

/// <summary>Changes to loaded rows that have unique keys, a scoped number and a lazy document.</summary>
[OnEveryDatabase]
public sealed class LoadedRowTests(Engine engine) : DatabaseFixture(engine)
{
    [SetUp]
    public Task Seed() =>
        Save(
            new Seat
            {
                Id = 1,
                Hall = "a",
                Tier = 1,
                Place = 1,
                Notes = ["aisle"],
            },
            new Seat
            {
                Id = 2,
                Hall = "a",
                Tier = 2,
                Place = 1,
            }
        );

    [Test]
    public async Task A_row_takes_a_key_that_another_frees_through_a_different_member()
    {
        await Write(async work =>
        {
            (await work.Of<Seat>().FindByIdAsync(2)).Place = 2;
            (await work.Of<Seat>().FindByIdAsync(1)).Tier = 2;
        });

        Assert.That(Db.Rows("select tier, place from seat order by id"), Is.EqualTo(["2|1", "2|2"]));
    }

    [Test]
    public async Task A_row_takes_the_key_of_one_that_was_just_marked_as_deleted()
    {
        await Write(async work =>
        {
            await work.Of<Seat>().DeleteByIdAsync(2);
            (await work.Of<Seat>().FindByIdAsync(1)).Tier = 2;
        });

        Assert.That(Db.Rows("select id, tier from seat where not is_removed"), Is.EqualTo(["1|2"]));
    }

    [Test]
    public async Task A_saved_entity_without_its_scoped_number_keeps_the_stored_one()
    {
        await Write(work =>
            work.Of<Seat>()
                .SaveAsync(
                    new Seat
                    {
                        Id = 2,
                        Hall = "a",
                        Tier = 3,
                    }
                )
        );

        Assert.That(Db.Rows("select number, tier from seat where id = 2"), Is.EqualTo(["2|3"]));
    }

    [Test]
    public async Task A_lazy_document_is_fetched_into_a_loaded_entity()
    {
        var seat = await Read(async work =>
        {
            await work.Of<Seat>().FindByIdAsync(1);
            return await work.Of<Seat>().Query().Where(x => x.Id == 1).Fetch(x => x.Notes).SingleAsync();
        });

        Assert.That(seat.Notes, Is.EqualTo(["aisle"]));
    }

    protected override void Configure(OrmPatternsBuilder orm) =>
        orm.AddMapping<SeatMap>().AddSoftDelete<Seat>(x => x.IsRemoved);

    public class Seat
    {
        public virtual int Id { get; set; }
        public virtual string Hall { get; set; }
        public virtual int Number { get; set; }
        public virtual int Tier { get; set; }
        public virtual int Place { get; set; }
        public virtual bool IsRemoved { get; set; }
        public virtual List<string> Notes { get; set; } = [];
    }

    public sealed class SeatMap : ClassMap<Seat>
    {
        public SeatMap()
        {
            Id(x => x.Id).GeneratedBy.Assigned();
            Map(x => x.Hall);
            Map(x => x.Tier).UniqueKey("position");
            Map(x => x.Place).UniqueKey("position");
            Map(x => x.IsRemoved);
            this.ScopedSequence(x => x.Number, x => x.Hall);
            this.Json(x => x.Notes).LazyLoad();
        }
    }
}
