namespace OrmPatterns.NH.Tests.Verification;

[TestFixtureSource(typeof(VerificationFixture), nameof(Ways))]
public sealed class RuleTests(Engine engine, bool isPlain) : VerificationFixture(engine, isPlain)
{
    private const string Goats =
        """<bag name="Goats" inverse="true" cascade="all-delete-orphan"><key column="barn_id"/><one-to-many class="Goat"/></bag>""";
    private const string GoatsBarn = """<many-to-one name="Barn" column="barn_id" index="ix_goat_barn"/>""";
    private const string Age = """<property name="Age" not-null="true"/>""";
    private const string Visited =
        """<bag name="Visited" table="visit" cascade="save-update"><key><column name="goat_id" index="ix_goat"/></key><many-to-many class="Barn"><column name="barn_id" index="ix_barn"/></many-to-many></bag>""";
    private const string Farm =
        $"""<class name="Barn">{Id}<property name="Name"/>{Goats}</class><class name="Goat">{Id}{GoatsBarn}{Age}{Visited}</class>""";
    private const string Stall =
        """<class name="Stall"><composite-id name="Key" class="StallKey"><key-property name="Row" column="line"/><key-property name="Place"/></composite-id></class>""";
    private const string TagsBarn = """<many-to-one name="Barn" column="barn_id" index="ix_tag_barn"/>""";

    private static IEnumerable<TestCaseData> Pairs()
    {
        yield return Pair("MAP001", "KeyWithoutEquality", Stall, "StallKey", "KeyWithoutEquality");
        yield return Pair("MAP001", "Stall.Key", Stall, "StallKey", "KeyOfHalfItsParts");
        yield return Pair(
            "MAP002",
            "TagEqualByBarnName.Barn",
            $"""{Farm}<class name="TagEqualByBarnId" table="tag">{Id}{TagsBarn}</class>""",
            "ByBarnId",
            "ByBarnName"
        );
        yield return Pair(
            "MAP003",
            "TagWithBarnNumber.Barn",
            WithTag("""<property name="BarnNumber" column="barn_id" insert="false" update="false"/>"""),
            """insert="false" """,
            ""
        );
        yield return Pair("MAP004", "Barn.Goats", Farm, """inverse="true" """, "");
        yield return Pair(
            "MAP004",
            "Goat.Visited",
            Farm.Replace(
                Goats,
                """<bag name="Goats" inverse="true" table="visit"><key column="barn_id"/><many-to-many class="Goat" column="goat_id"/></bag>"""
            ),
            """inverse="true" """,
            ""
        );
        yield return Pair("MAP005", "Barn.Goats", Farm, "all-delete-orphan", "delete");
        yield return Pair("MAP005", "Barn.Goats", Farm, """<key column="barn_id"/>""", """<key column="shed_id"/>""");
        yield return Pair(
            "MAP006",
            "TagWithBarnCode.Barn",
            WithTag("""<property name="BarnNumber" column="barn_id" insert="false" update="false"/>"""),
            "BarnNumber",
            "BarnCode"
        );
        yield return Pair(
            "MAP007",
            "Barn.Goats",
            Farm.Replace("""inverse="true" """, """inverse="true" where="Age > 0" """),
            "Age > 0",
            "Years > 0"
        );
        yield return Pair(
            "MAP007",
            "Barn.Name",
            Farm.Replace(
                """<property name="Name"/>""",
                """<property name="Name" formula="(select max(g.Age) from Goat g)"/>"""
            ),
            "g.Age",
            "g.Years"
        );
        yield return Pair("MAP008", "Goat.Visited", Farm, "save-update", "all");
        yield return Pair("MAP009", "Barn.Goats", Farm, """inverse="true" """, """inverse="true" lazy="false" """);
        yield return Pair(
            "MAP010",
            "Sack.Weight",
            $"""<class name="Sack">{Id}<component name="Weight"><property name="Grams"/></component></class>""",
            """<component name="Weight"><property name="Grams"/></component>""",
            """<property name="Weight"/>"""
        );
        yield return Pair(
            "MAP011",
            "Gate.Colour",
            $"""<class name="Gate" lazy="false">{Id}<property name="Colour"/></class>""",
            """ lazy="false">""",
            ">"
        );
        yield return Pair("MAP012", "Goat.Age", Farm, Age, "");
        yield return Pair(
            "MAP014",
            "Flock.Breed",
            $"""<class name="Flock">{Id}<property name="Breed" not-null="true"/></class>""",
            "not-null",
            """type="Int32" not-null"""
        );
        yield return Pair(
            "MAP014",
            "Trough.Label",
            $"""<class name="Trough">{Id}<property name="Label" access="field.camelcase-underscore"/></class>""",
            "field.camelcase-underscore",
            "property"
        );
    }

    [TestCaseSource(nameof(Pairs))]
    public async Task A_broken_mapping_trips_its_rule(string id, string member, string sound, string broken)
    {
        var results = await Run(Verifier(broken).CreateSchema(), ".Rules");

        Assert.That(Problems(results), Does.Contain($"{id} {member}"), Faults(results));
    }

    [TestCaseSource(nameof(Pairs))]
    public async Task The_sound_mapping_beside_it_does_not(string id, string member, string sound, string broken)
    {
        var results = await Run(Verifier(sound).CreateSchema(), ".Rules");

        Assert.That(Faults(results), Does.Not.Contain(id).And.Not.Contain("MAP100"));
    }

    [Test]
    public async Task A_sound_model_passes_every_check_and_leaves_no_row()
    {
        var results = await Run(Verifier(Farm).CreateSchema());

        Assert.That(Faults(results), Is.Empty);
        Assert.That(
            results.Keys,
            Is.EqualTo([
                "Mappings.Startup",
                "Barn.RoundTrip",
                "Barn.Schema",
                "Barn.Rules",
                "Goat.RoundTrip",
                "Goat.Schema",
                "Goat.Rules",
            ])
        );
        Assert.That(Db.Count("barn") + Db.Count("goat") + Db.Count("visit"), Is.Zero);
    }

    [Test]
    public async Task An_entity_in_a_read_only_cache_is_only_inserted_and_read()
    {
        var cached = Farm.Replace("""<class name="Barn">""", """<class name="Barn"><cache usage="read-only"/>""");

        var results = await Run(Verifier(cached).CreateSchema(), "Barn.RoundTrip");

        Assert.That(results["Barn.RoundTrip"].Outcome, Is.EqualTo(MappingOutcome.Passed), Faults(results));
    }

    [Test]
    public async Task The_database_has_the_last_word_on_indexes_types_and_stored_nulls()
    {
        await Run(Verifier(Farm).CreateSchema(), "Startup");
        Db.Execute(
            "drop index ix_goat_barn; drop table visit; create table visit (goat_id integer, barn_id text); alter table goat drop column age; alter table goat add column age integer"
        );
        Db.Execute("insert into goat (id, age) values (1, null)");

        var problems = Problems(await Run(Verifier(Farm), ".Rules"));

        Assert.That(
            problems,
            Is.EquivalentTo([
                "MAP013 Goat.Barn",
                "MAP013 Goat.Visited",
                "MAP013 Goat.Visited",
                "MAP006 Goat.Visited",
                "MAP014 Goat.Age",
            ])
        );
    }

    [Test]
    public async Task A_rule_is_suppressed_for_a_member_an_entity_or_everywhere()
    {
        var eager = Farm.Replace("<bag ", """<bag lazy="false" """);

        Assert.That(
            Problems(await Run(Verifier(eager).CreateSchema().Suppress("MAP009", "Barn.Goats"))),
            Is.EqualTo(["MAP009 Goat.Visited"])
        );
        Assert.That(
            Problems(await Run(Verifier(eager).Suppress("MAP009", "Goat").Suppress("MAP009", "Bar"))),
            Is.EqualTo(["MAP009 Barn.Goats"])
        );
        Assert.That(Problems(await Run(Verifier(eager).Suppress("MAP009"))), Is.Empty);
        Assert.That(() => Verifier(eager).Suppress("MAP999"), Throws.ArgumentException.With.Message.Contains("MAP999"));
    }

    [Test]
    public async Task A_warning_names_its_cause_and_remedy_and_is_an_error_when_strict()
    {
        var eager = Farm.Replace("""inverse="true" """, """inverse="true" lazy="false" """);

        var usual = (await Run(Verifier(eager).CreateSchema()))["Barn.Rules"];
        var strict = (await Run(Verifier(eager).Strict()))["Barn.Rules"];

        Assert.That(usual.Outcome, Is.EqualTo(MappingOutcome.Warned));
        Assert.That(strict.Outcome, Is.EqualTo(MappingOutcome.Failed));
        Assert.That(
            usual.ToString(),
            Does.StartWith("MAP009 warning, Barn.Goats: It is loaded with every owner").And.Contain("Make it lazy")
        );
    }

    private static string WithTag(string member) =>
        $"""{Farm}<class name="TagWithBarnNumber" table="tag">{Id}{TagsBarn}{member}</class>""";

    private static TestCaseData Pair(string id, string member, string sound, string right, string wrong) =>
        new TestCaseData(id, member, sound, sound.Replace(right, wrong)).SetArgDisplayNames(
            id,
            member,
            $"{wrong.Length}"
        );
}
