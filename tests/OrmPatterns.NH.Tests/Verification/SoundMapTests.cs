using FluentNHibernate.Mapping;
using NHibernate.Linq;

namespace OrmPatterns.NH.Tests.Verification;

/// <summary>Unusual maps that work, and so must raise no alarm.</summary>
[OnEveryDatabase]
public sealed class SoundMapTests(Engine engine) : DatabaseFixture(engine)
{
    public interface INamed
    {
        string Name { get; }
    }

    public interface IRenamed : INamed
    {
        new string Name { get; set; }

        string INamed.Name => Name;
    }

    [Test]
    public async Task The_verifier_finds_nothing()
    {
        var results = await VerificationFixture.Run(
            MappingVerifier.For(orm => Configure(Db.Use(orm))).CreateSchema().Strict()
        );

        Assert.That(VerificationFixture.Faults(results), Is.Empty);
        Assert.That(results.Keys, Does.Contain("Boat.RoundTrip"));
    }

    [Test]
    public async Task A_class_whose_interface_implements_another_loads_by_reference()
    {
        var boat = new Boat { Name = "Gull" };
        await Save(boat);

        Assert.That(
            await Read(async work => (await work.Of<Motor>().Query().SingleAsync()).Boat.Name),
            Is.EqualTo("Gull")
        );
    }

    [Test]
    public async Task A_fault_is_reported_by_its_own_class_with_its_member()
    {
        Start();
        await Started();
        Db.Execute("drop table motor; drop table boat");
        Db.Execute(
            "create table boat (id int primary key, name text, log text, flag text, length_in_feet int); create table motor (id int primary key, boat_id int not null unique references boat)"
        );
        Db.Execute("create unique index one_name on boat (name); insert into boat (id, name) values (99, 'taken')");

        var results = await VerificationFixture.Run(
            MappingVerifier
                .For(orm => Configure(Db.Use(orm).UseSnakeCaseNames()))
                .WithValue<Boat>(x => x.Name, "taken"),
            "RoundTrip"
        );

        Assert.That(results["Boat.RoundTrip"].Problems.Select(problem => problem.Member), Is.EqualTo(["Boat.Name"]));
        Assert.That(results["Motor.RoundTrip"].ToString(), Does.Contain("See Boat.RoundTrip"));
        Assert.That(results["Motor.RoundTrip"].Problems, Is.Empty);
    }

    [Test]
    public async Task A_foreign_key_on_a_plain_member_leaves_the_round_trip_open()
    {
        Db.Execute(
            """
            create table size (feet int primary key);
            create table boat (id int primary key, name text, log text, flag text, length_in_feet int references size);
            create table motor (id int primary key, boat_id int not null unique references boat)
            """
        );

        var verifier = MappingVerifier.For(orm => Configure(Db.Use(orm).UseSnakeCaseNames()));
        var result = (await VerificationFixture.Run(verifier, "Boat.RoundTrip"))["Boat.RoundTrip"];

        Assert.That(result.Outcome, Is.EqualTo(MappingOutcome.Incomplete));
        Assert.That(result.ToString(), Does.Contain("length_in_feet must be a key of size"));
    }

    [Test]
    public async Task Numbers_in_a_text_column_of_sqlite_compare_as_numbers()
    {
        Db.Execute(
            $"create table boat (id int primary key, name text, log text, flag text, length_in_feet {(Db.IsPostgreSql ? "int" : "text")}); insert into boat (id, length_in_feet) values (1, '9'), (2, '120')"
        );

        // The other schema modes refuse such a column.
        Start(orm => orm.UseSchema(SchemaMode.None));
        var ids = await Read(work =>
            work.Of<Boat>()
                .Query()
                .Where(x => x.LengthInFeet > 5)
                .OrderByDescending(x => x.LengthInFeet)
                .Select(x => x.Id)
                .ToListAsync()
        );

        Assert.That(ids, Is.EqualTo([2, 1]));
    }

    protected override void Configure(OrmPatternsBuilder orm) => orm.AddMapsOf<SoundMapTests>();

    public class Boat : IRenamed
    {
        public Boat() => Motor = new Motor { Boat = this };

        public virtual int Id { get; set; }

        public virtual string Name { get; set; }

        public virtual string Log { get; set; }

        public virtual Mast Mast { get; set; }

        public virtual Motor Motor { get; set; }

        public virtual string Kind { get; } = "boat";

        public virtual int Inches { get; set; }

        public virtual int LengthInFeet
        {
            get => Inches / 12;
            set => Inches = value * 12;
        }
    }

    public class Mast
    {
        public virtual Boat Boat { get; set; }

        public virtual string Flag { get; set; }
    }

    public class Motor
    {
        public virtual int Id { get; set; }

        public virtual Boat Boat { get; set; }
    }

    public sealed class BoatMap : ClassMap<Boat>
    {
        public BoatMap()
        {
            Id(x => x.Id).GeneratedBy.Increment();
            Map(x => x.Name);
            Map(x => x.Log).LazyLoad();
            Map(x => x.LengthInFeet);
            HasOne(x => x.Motor).PropertyRef(x => x.Boat).Cascade.All();
            Component(
                x => x.Mast,
                mast =>
                {
                    mast.ParentReference(x => x.Boat);
                    mast.Map(x => x.Flag);
                }
            );
        }
    }

    public sealed class MotorMap : ClassMap<Motor>
    {
        public MotorMap()
        {
            Id(x => x.Id).GeneratedBy.Increment();
            References(x => x.Boat).Unique().Not.Nullable();
        }
    }
}
