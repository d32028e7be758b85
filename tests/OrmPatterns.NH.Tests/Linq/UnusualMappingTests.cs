using System.Data.Common;
using FluentNHibernate.Mapping;
using NHibernate;
using NHibernate.Engine;
using NHibernate.Linq;
using NHibernate.SqlTypes;
using NHibernate.UserTypes;

namespace OrmPatterns.NH.Tests.Linq;

/// <summary>Members whose columns do not simply hold their values.</summary>
[OnEveryDatabase]
public sealed class UnusualMappingTests(Engine engine) : DatabaseFixture(engine)
{
    private static readonly DateTime Noon = new(2024, 2, 29, 12, 0, 0);

    [SetUp]
    public Task Seed() =>
        Save(
            new Depot
            {
                Id = 1,
                Name = "a",
                Remark = "x",
                Fee = 2,
                Gates = 3,
                Zone = ' ',
                Day = Noon.Date,
                Seen = Noon,
                Opens = TimeSpan.FromHours(8),
                Front = new Spot { North = 1, East = 2 },
                Back = new Spot { North = 3, East = 4 },
                Yard = new Yard { Bays = [7, 7, 8] },
            },
            new Depot
            {
                Id = 2,
                Name = "b",
                Fee = 5,
                Gates = 4,
                Zone = 'z',
                Day = Noon.Date,
                Seen = Noon.Date,
                Opens = TimeSpan.FromHours(9),
                Yard = new Yard(),
            }
        );

    [Test]
    public async Task A_converted_number_compares_with_a_value() =>
        Assert.That(await List(all => all.Where(x => x.Fee > 2).Select(x => x.Fee + 1)), Is.EqualTo([6]));

    [Test]
    public async Task Computing_with_a_converted_number_is_refused()
    {
        var refusal = await Fails<QueryTranslationException>(() => List(all => all.Where(x => x.Fee + 1 == 3)));
        await Fails<QueryTranslationException>(() => List(all => all.Where(x => x.Fee == x.Id)));
        await Fails<QueryTranslationException>(() =>
            List(all => all.GroupBy(x => x.Name).Select(g => g.Sum(x => x.Fee)))
        );
        await Fails<QueryTranslationException>(() => Update(x => new Depot { Fee = x.Id }));

        Assert.That(refusal.Message, Does.Contain("Depot.Fee is converted when it is stored"));
    }

    [Test]
    public async Task A_user_type_that_stores_its_number_as_it_is_can_be_computed_with() =>
        Assert.That(await List(all => all.Where(x => x.Gates + 1 == 5).Select(x => x.Id)), Is.EqualTo([2]));

    [Test]
    public async Task A_date_beside_a_timestamp_leaves_it_its_time() =>
        Assert.That(
            await List(all => all.Select(x => x.Day).Union(all.Select(x => x.Seen))),
            Is.EquivalentTo([Noon.Date, Noon])
        );

    [Test]
    public async Task A_timestamp_that_is_assigned_to_a_date_is_found_by_that_date()
    {
        await Update(x => new Depot { Day = x.Seen });

        Assert.That(await List(all => all.Where(x => x.Day == Noon.Date)), Has.Count.EqualTo(2));
    }

    [Test]
    public async Task A_time_of_day_compares_with_a_longer_duration() =>
        Assert.That(await List(all => all.Where(x => x.Opens < TimeSpan.FromHours(25))), Has.Count.EqualTo(2));

    [Test]
    public async Task A_blank_character_stays_one() =>
        Assert.That(
            await List(all => all.Where(x => x.Zone != '\0').Select(x => x.Zone + "!").Distinct()),
            Is.EquivalentTo([" !", "z!"])
        );

    [Test]
    public async Task Components_that_list_their_members_in_other_orders_combine_by_member()
    {
        var spots = await List(all => all.Select(x => x.Front).Concat(all.Select(x => x.Back)).Where(x => x != null));

        Assert.That(spots.Select(x => (x.North, x.East)), Is.EquivalentTo([(1, 2), (3, 4)]));
    }

    [Test]
    public Task A_selected_component_has_its_collection_and_its_parent() =>
        Read(async work =>
        {
            var yard = await work
                .Session.Query<Depot>()
                .Where(x => x.Id == 1 && x.Yard != null)
                .Select(x => x.Yard)
                .SingleAsync();

            Assert.That(yard.Bays, Is.EquivalentTo([7, 7, 8]));
            Assert.That(yard.Depot.Name, Is.EqualTo("a"));
        });

    [Test]
    public async Task Equal_elements_of_a_bag_come_in_the_order_of_their_indexes() =>
        Assert.That(
            await List(all => all.Where(x => x.Id == 1).Select(x => x.Yard.Bays.Select((_, i) => i).ToList())),
            Is.EqualTo([(int[])[0, 1, 2]])
        );

    [Test]
    public async Task An_update_of_two_tables_reads_the_old_values_and_adds_missing_rows()
    {
        await Update(x => new Depot { Name = x.Remark ?? "none", Remark = "new" });

        Assert.That(
            await List(all => all.OrderBy(x => x.Id).Select(x => x.Name + " " + x.Remark)),
            Is.EqualTo(["x new", "none new"])
        );
    }

    protected override void Configure(OrmPatternsBuilder orm) => orm.AddMapsOf<UnusualMappingTests>();

    private Task<List<T>> List<T>(Func<IQueryable<Depot>, IQueryable<T>> query) =>
        Read(work => query(work.Session.Query<Depot>()).ToListAsync());

    private Task<int> Update(System.Linq.Expressions.Expression<Func<Depot, Depot>> change) =>
        Write(work => work.Session.Query<Depot>().UpdateAsync(change));

    public class Depot
    {
        public virtual int Id { get; set; }
        public virtual string Name { get; set; }
        public virtual string Remark { get; set; }
        public virtual int Fee { get; set; }
        public virtual int Gates { get; set; }
        public virtual char Zone { get; set; }
        public virtual DateTime Day { get; set; }
        public virtual DateTime Seen { get; set; }
        public virtual TimeSpan Opens { get; set; }
        public virtual Spot Front { get; set; }
        public virtual Spot Back { get; set; }
        public virtual Yard Yard { get; set; }
    }

    public sealed class Spot
    {
        public int North { get; set; }
        public int East { get; set; }
    }

    public sealed class Yard
    {
        public Depot Depot { get; set; }
        public string Surface { get; set; }
        public IList<int> Bays { get; set; } = [];
    }

    public sealed class DepotMap : ClassMap<Depot>
    {
        public DepotMap()
        {
            Id(x => x.Id).GeneratedBy.Assigned();
            Map(x => x.Name);
            Map(x => x.Fee).CustomType<Cents>();
            Map(x => x.Gates).CustomType<Units>();
            Map(x => x.Zone);
            Map(x => x.Day).CustomType("Date");
            Map(x => x.Seen);
            Map(x => x.Opens).CustomType("TimeAsTimeSpan");
            Component(
                x => x.Front,
                spot =>
                {
                    spot.Map(x => x.North, "front_north");
                    spot.Map(x => x.East, "front_east");
                }
            );
            Component(
                x => x.Back,
                spot =>
                {
                    spot.Map(x => x.East, "back_east");
                    spot.Map(x => x.North, "back_north");
                }
            );
            Component(
                x => x.Yard,
                yard =>
                {
                    yard.ParentReference(x => x.Depot);
                    yard.Map(x => x.Surface);
                    yard.HasMany(x => x.Bays).Table("bay").KeyColumn("depot_id").Element("number");
                }
            );
            Join("depot_remark", join =>
            {
                join.Optional();
                join.Map(x => x.Remark);
            });
        }
    }

    public sealed class Cents() : Scaled(100);

    public sealed class Units() : Scaled(1);

    public abstract class Scaled(int factor) : IUserType
    {
        public SqlType[] SqlTypes => [SqlTypeFactory.Int32];
        public Type ReturnedType => typeof(int);
        public bool IsMutable => false;

        public object NullSafeGet(DbDataReader rs, string[] names, ISessionImplementor session, object owner) =>
            (int?)NHibernateUtil.Int32.NullSafeGet(rs, names[0], session) / factor;

        public void NullSafeSet(DbCommand cmd, object value, int index, ISessionImplementor session) =>
            NHibernateUtil.Int32.NullSafeSet(cmd, (int?)value * factor, index, session);

        public new bool Equals(object x, object y) => object.Equals(x, y);

        public int GetHashCode(object x) => x.GetHashCode();

        public object DeepCopy(object value) => value;

        public object Replace(object original, object target, object owner) => original;

        public object Assemble(object cached, object owner) => cached;

        public object Disassemble(object value) => value;
    }
}
