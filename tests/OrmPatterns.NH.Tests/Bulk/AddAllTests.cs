using FluentNHibernate.Mapping;

namespace OrmPatterns.NH.Tests.Bulk;

[OnEveryDatabase]
public sealed class AddAllTests(Engine engine) : DatabaseFixture(engine)
{
    [Test]
    public async Task Parents_and_children_get_their_ids_and_go_in_one_batch_each()
    {
        var tours = Tours(20, halts: 3);
        await Started();
        using var log = SqlLog.Capture();

        await Write(async work =>
        {
            await work.Of<Tour>().AddAllAsync(tours);
            Assert.That(
                await work.Session.CreateSQLQuery("select count(*) from halt").UniqueResultAsync<long>(),
                Is.EqualTo(60)
            );
        });

        var inserts = log.Statements.Where(statement => statement.Kind == StatementKind.Insert);
        Assert.That(inserts.Select(statement => statement.BatchSize).Distinct(), Is.EqualTo([20, 60]));
        Assert.That(tours.Select(tour => tour.Id), Is.EqualTo(Enumerable.Range(1, 20)));
        Assert.That(
            Db.Rows("select id, tour_id from halt"),
            Is.EquivalentTo(tours.SelectMany(tour => tour.Halts, (tour, halt) => $"{halt.Id}|{tour.Id}"))
        );
    }

    [Test]
    public async Task No_id_is_given_twice_after_a_delete_or_by_a_later_add()
    {
        await Save(Tours(2));
        Db.Execute("delete from tour where id = 2");

        await Write(async work =>
        {
            await work.Of<Tour>().AddAllAsync(Tours(3));
            await work.Of<Tour>().AddAsync(new Tour());
        });

        Assert.That(Db.Rows("select id from tour order by id"), Is.EqualTo(["1", "3", "4", "5", "6"]));
    }

    [Test]
    public async Task A_table_that_takes_no_id_gets_one_insert_for_each_row()
    {
        Db.Execute(
            Db.IsPostgreSql
                ? "create table tour (id int generated always as identity primary key, name text)"
                : """
                create table tour (id integer primary key, name text);
                create trigger twin after insert on tour when new.name = 'tour 0' begin insert into tour (name) values ('twin'); end
                """
        );
        var tours = Tours(4);

        await Write(work => work.Of<Tour>().AddAllAsync(tours));

        Assert.That(
            Db.Rows("select id, name from tour"),
            Is.SupersetOf(tours.Select(tour => $"{tour.Id}|{tour.Name}"))
        );
    }

    [Test]
    public async Task A_null_or_a_read_only_unit_is_refused_before_anything_is_added()
    {
        await Write(work => Fails<ArgumentException>(() => work.Of<Tour>().AddAllAsync([new Tour(), null])));
        await Fails<UnitOfWorkException>(() => Read(work => work.Of<Tour>().AddAllAsync(Tours(5))));

        Assert.That(Db.Count("tour"), Is.Zero);
    }

    protected override void Configure(OrmPatternsBuilder orm) => orm.AddMapsOf<AddAllTests>();

    private static List<Tour> Tours(int count, int halts = 0) =>
        [
            .. Enumerable
                .Range(0, count)
                .Select(i => new Tour
                {
                    Name = $"tour {i}",
                    Halts = [.. Enumerable.Range(0, halts).Select(_ => new Halt())],
                }),
        ];

    public class Tour
    {
        public virtual int Id { get; set; }
        public virtual string Name { get; set; }
        public virtual IList<Halt> Halts { get; set; } = [];
    }

    public class Halt
    {
        public virtual long Id { get; set; }
        public virtual Tour Tour { get; set; }
    }

    public sealed class TourMap : ClassMap<Tour>
    {
        public TourMap()
        {
            Id(x => x.Id).GeneratedBy.Identity();
            Map(x => x.Name);
            HasMany(x => x.Halts).Inverse().Cascade.AllDeleteOrphan();
        }
    }

    public sealed class HaltMap : ClassMap<Halt>
    {
        public HaltMap()
        {
            // A sequence on PostgreSQL.
            Id(x => x.Id).GeneratedBy.Native();
            References(x => x.Tour).Not.Nullable();
        }
    }
}
