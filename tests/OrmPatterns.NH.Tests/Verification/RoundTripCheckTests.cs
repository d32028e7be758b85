using System.Data.Common;
using NHibernate.Engine;
using NHibernate.SqlTypes;
using NHibernate.UserTypes;

namespace OrmPatterns.NH.Tests.Verification;

[TestFixtureSource(typeof(VerificationFixture), nameof(Ways))]
public sealed class RoundTripCheckTests(Engine engine, bool isPlain) : VerificationFixture(engine, isPlain)
{
    private const string Sack =
        $"""<class name="Sack">{Id}<property name="Weight" type="OrmPatterns.NH.Tests.Verification.RoundTripCheckTests+WholeKilos, OrmPatterns.NH.Tests"/></class>""";

    [TestCase(
        $"""<class name="Barn" table="barn">{Id}<property name="Name" not-null="true"/></class><class name="Tag" table="barn" mutable="false">{Id}</class>""",
        TestName = "A read model on part of a table"
    )]
    [TestCase(
        $"""<class name="Barn" discriminator-value="b">{Id}<discriminator column="Name" insert="false"/><property name="Name"/></class>""",
        TestName = "A member that writes the discriminator"
    )]
    [TestCase(
        $"""<class name="Barn">{Id}<bag name="Herd" access="noop" inverse="true"><key column="barn"/><one-to-many class="Goat"/></bag></class><class name="Goat">{Id}<many-to-one name="Barn" column="barn"/></class>""",
        TestName = "A collection that is only for queries"
    )]
    public async Task A_sound_legacy_map_has_no_errors(string classes)
    {
        var results = await Run(Verifier(classes).CreateSchema());

        Assert.That(
            results.Values.Select(result => result.Outcome),
            Has.None.EqualTo(MappingOutcome.Failed),
            Faults(results)
        );
    }

    [Test]
    public async Task A_value_that_cannot_be_made_up_is_reported_and_never_passed()
    {
        var result = (await Run(Verifier(Sack).CreateSchema(), "RoundTrip"))["Sack.RoundTrip"];

        Assert.That(result.Outcome, Is.EqualTo(MappingOutcome.Incomplete));
        Assert.That(result.NotChecked.Single(), Does.Contain("Sack.Weight").And.Contain("WithValue"));
    }

    [TestCase(2000, MappingOutcome.Passed)]
    [TestCase(2500, MappingOutcome.Failed)]
    public async Task A_member_that_reads_back_differently_fails_by_name(int grams, MappingOutcome expected)
    {
        var result = (
            await Run(
                Verifier(Sack).CreateSchema().WithValue<Sack>(x => x.Weight, new Weight { Grams = grams }),
                "RoundTrip"
            )
        )["Sack.RoundTrip"];

        Assert.That(result.Outcome, Is.EqualTo(expected), result.ToString());
        Assert.That(result.Problems.Select(problem => problem.Member), Is.All.EqualTo("Sack.Weight"));
    }

    [Test]
    public async Task An_update_that_is_lost_fails()
    {
        const string Barn =
            $"""<class name="Barn">{Id}<property name="Name"/><sql-update>update Barn set Name = coalesce(Name, ?) where Id = ?</sql-update></class>""";

        var result = (await Run(Verifier(Barn).CreateSchema(), "RoundTrip"))["Barn.RoundTrip"];

        Assert.That(result.ToString(), Does.Contain("Barn.Name: It reads back differently after an update"));
    }

    [Test]
    public async Task A_check_constraint_asks_for_values_and_passes_with_them()
    {
        const string Barn =
            $"""<class name="Barn">{Id}<property name="Name"><column name="Name" check="Name like 'B-%'"/></property></class>""";

        var madeUp = (await Run(Verifier(Barn).CreateSchema(), "RoundTrip"))["Barn.RoundTrip"];
        var supplied = (await Run(Verifier(Barn).WithValues<Barn>(x => x.Name, n => $"B-{n}"), "RoundTrip"))[
            "Barn.RoundTrip"
        ];

        Assert.That(madeUp.Outcome, Is.EqualTo(MappingOutcome.Incomplete), $"{madeUp}{supplied}");
        Assert.That(supplied.Outcome, Is.EqualTo(MappingOutcome.Passed), $"{madeUp}{supplied}");
    }

    [Test]
    public async Task A_child_of_a_one_way_collection_is_saved_through_its_owner()
    {
        const string Farm = $"""
            <class name="Barn">{Id}<bag name="Goats" cascade="all"><key column="barn_id" not-null="true" update="false"/><one-to-many class="Goat"/></bag></class>
            <class name="Goat">{Id}<property name="Age"/></class>
            """;

        Assert.That(Faults(await Run(Verifier(Farm).CreateSchema(), "RoundTrip")), Is.Empty);
    }

    [Test]
    public async Task A_child_whose_delete_cascades_to_its_owner_is_no_fault()
    {
        const string Farm = $"""
            <class name="Barn">{Id}<bag name="Goats" inverse="true"><key column="barn_id"/><one-to-many class="Goat"/></bag></class>
            <class name="Goat">{Id}<many-to-one name="Barn" column="barn_id" cascade="all"/></class>
            """;

        Assert.That(Faults(await Run(Verifier(Farm).CreateSchema(), "RoundTrip")), Is.Empty);
    }

    [Test]
    public async Task A_collection_on_the_wrong_column_fails()
    {
        const string Farm = $"""
            <class name="Barn">{Id}<bag name="Goats" inverse="true" cascade="all"><key column="shed_id"/><one-to-many class="Goat"/></bag></class>
            <class name="Goat">{Id}<many-to-one name="Barn" column="barn_id"/></class>
            """;

        Assert.That(Problems(await Run(Verifier(Farm).CreateSchema(), "RoundTrip")), Is.EqualTo(["MAP101 Barn.Goats"]));
    }

    [Test]
    public async Task A_missing_table_fails_and_an_unreachable_database_passes_nothing()
    {
        const string Barn = $"""<class name="Barn">{Id}<property name="Name"/></class>""";
        Db.Execute("create table other (id integer)");

        var missing = await Run(Verifier(Barn));
        var unreachable = await Run(
            MappingVerifier.For(orm =>
                orm.UseSqlite("Data Source=/no/such/folder/farm.db")
                    .AddMapping<Bank.AccountMap>()
                    .AddMapping<Bank.EntryMap>()
            )
        );

        Assert.That(Problems(missing), Does.Contain("MAP101 Barn").And.Contain("MAP102 Barn"));
        Assert.That(unreachable["Mappings.Startup"].ToString(), Does.Contain("does not exist"));
        Assert.That(
            unreachable.Values.Select(result => result.Outcome).ToList(),
            Has.Count.EqualTo(7).And.None.EqualTo(MappingOutcome.Passed)
        );
    }

    public sealed class WholeKilos : IUserType
    {
        public SqlType[] SqlTypes => [SqlTypeFactory.Int32];

        public Type ReturnedType => typeof(Weight);

        public bool IsMutable => false;

        public new bool Equals(object x, object y) => (x as Weight)?.Grams == (y as Weight)?.Grams;

        public int GetHashCode(object x) => 0;

        public object NullSafeGet(DbDataReader rs, string[] names, ISessionImplementor session, object owner) =>
            NHibernate.NHibernateUtil.Int32.NullSafeGet(rs, names[0], session) is int kilos
                ? new Weight { Grams = kilos * 1000 }
                : null;

        public void NullSafeSet(DbCommand cmd, object value, int index, ISessionImplementor session) =>
            NHibernate.NHibernateUtil.Int32.NullSafeSet(cmd, (value as Weight)?.Grams / 1000, index, session);

        public object DeepCopy(object value) => value;

        public object Replace(object original, object target, object owner) => original;

        public object Assemble(object cached, object owner) => cached;

        public object Disassemble(object value) => value;
    }
}
