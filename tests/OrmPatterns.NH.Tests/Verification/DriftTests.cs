namespace OrmPatterns.NH.Tests.Verification;

[TestFixtureSource(typeof(VerificationFixture), nameof(Ways))]
public sealed class DriftTests(Engine engine, bool isPlain) : VerificationFixture(engine, isPlain)
{
    private const string Assigned = """<id name="Id"><generator class="assigned"/></id>""";

    private const string Farm = $"""
        <class name="Barn">{Assigned}<property name="Name" length="80" not-null="true" unique="true"/></class>
        <class name="Goat">{Assigned}<many-to-one name="Barn" column="barn_id"/><property name="Age"/></class>
        <class name="Tag">{Assigned}<many-to-one name="Barn" column="barn_id"/></class>
        <class name="Flock">{Assigned}<property name="Breed"/></class>
        <class name="Trough">{Assigned}</class>
        """;

    private const string Drifted = """
        create table barn (id integer primary key, name varchar(40), built integer not null);
        create table goat (id integer, barn_id integer not null, age text, ear integer primary key);
        create table tag (id integer primary key, barn_id integer references goat (ear));
        create table flock (id integer);
        """;

    [Test]
    public async Task Every_difference_is_reported_at_once_with_its_entity()
    {
        Db.Execute(Drifted);

        var results = await Run(Verifier(Farm), ".Schema");

        Assert.That(
            results
                .Values.SelectMany(result => result.Problems)
                .Select(problem => $"{problem.Member} {problem.Severity}: {problem.Cause}"),
            Is.EquivalentTo([
                $"Barn {(Db.IsPostgreSql ? "Error" : "Warning")}: Column Barn.Name holds 40 characters, but the map gives Barn.Name 80.",
                "Barn Error: Column Barn.Name allows null, but the map says that Barn.Name is required.",
                "Barn Warning: Column Barn.built is required and has no default, but nothing maps it, so inserts fail.",
                "Barn Warning: The map says that (Name) is unique in Barn, but no key or index makes it so.",
                "Flock Error: Column Flock.Breed of Flock.Breed is missing.",
                "Flock Warning: The map's key of Flock is (Id), but the table has no primary key.",
                "Goat Warning: Column Goat.barn_id is required, but the map lets Goat.Barn be null.",
                $"Goat Error: Column Goat.Age is {(Db.IsPostgreSql ? "text" : "TEXT")}, which cannot hold Goat.Age (Int32).",
                .. Db.IsPostgreSql
                    ?
                    [
                        "Goat Warning: Column Goat.ear is required and has no default, but nothing maps it, so inserts fail.",
                    ]
                    : Array.Empty<string>(),
                "Goat Error: The map's key of Goat is (Id), but its primary key is (ear).",
                "Goat Warning: The foreign key Goat (barn_id) to Barn is missing.",
                "Tag Error: The foreign key Tag (barn_id) refers to goat, but the map refers to Barn.",
                "Trough Error: Table Trough is missing.",
            ])
        );
    }

    [Test]
    public async Task A_schema_that_the_maps_made_has_no_drift()
    {
        Assert.That(Faults(await Run(Verifier(Farm).CreateSchema(), ".Schema")), Is.Empty);
    }
}
