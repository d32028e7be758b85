namespace OrmPatterns.NH.Tests.Verification;

/// <summary>Verifies hbm.xml, which can say all that is wrong, as a plain configuration or as a registration.</summary>
public abstract class VerificationFixture(Engine engine, bool isPlain) : DatabaseFixture(engine)
{
    protected const string Id = """<id name="Id"><generator class="native"/></id>""";

    public static object[][] Ways { get; } =
    [
        [Engine.Sqlite, true],
        [Engine.PostgreSql, true],
        [Engine.Sqlite, false],
        [Engine.SqliteOnMicrosoftDriver, false],
        [Engine.PostgreSql, false],
    ];

    protected bool IsPlain => isPlain;

    public static async Task<Dictionary<string, MappingCheckResult>> Run(MappingVerifier verifier, string only = "")
    {
        await using (verifier)
        {
            var results = new Dictionary<string, MappingCheckResult>();
            foreach (
                var check in verifier.Checks.Where(check =>
                    check.Name.EndsWith(only) || check.Name == "Mappings.Startup"
                )
            )
            {
                results[check.Name] = await check.RunAsync();
            }

            return results;
        }
    }

    public static string Faults(Dictionary<string, MappingCheckResult> results) =>
        string.Join(
            '\n',
            results
                .Where(result => result.Value.Outcome != MappingOutcome.Passed)
                .Select(result => $"{result.Key}: {result.Value}")
        );

    protected static List<string> Problems(Dictionary<string, MappingCheckResult> results) =>
        [.. results.Values.SelectMany(result => result.Problems).Select(problem => $"{problem.Id} {problem.Member}")];

    protected MappingVerifier Verifier(string classes)
    {
        var xml =
            $"""<hibernate-mapping xmlns="urn:nhibernate-mapping-2.2" assembly="OrmPatterns.NH.Tests" namespace="{typeof(Barn).Namespace}">{classes}</hibernate-mapping>""";
        var database = Db;
        return isPlain
            ? MappingVerifier.For(() => PlainConfiguration.For(database).AddXml(xml))
            : MappingVerifier.For(orm => database.Use(orm).AddHbmXml(xml));
    }
}
