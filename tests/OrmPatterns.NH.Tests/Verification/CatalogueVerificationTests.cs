using System.Reflection;

namespace OrmPatterns.NH.Tests.Verification;

/// <summary>The catalogue and the sample verify clean.</summary>
[OnEveryDatabase]
public sealed class CatalogueVerificationTests(Engine engine) : DatabaseFixture(engine)
{
    private static readonly Assembly Patterns = typeof(Catalogue.Identity.TypedId.ArticleMap).Assembly;

    private static IEnumerable<string> Folders =>
        Patterns.GetTypes().Where(type => type.Name.EndsWith("Map")).Select(type => type.Namespace).Distinct().Order();

    [TestCaseSource(nameof(Folders))]
    public async Task A_pattern_verifies_clean(string folder)
    {
        var database = Db;
        var verifier = MappingVerifier
            .For(orm =>
                database.Use(orm).UseSnakeCaseNames().AddMappingsFromAssembly(Patterns, map => map.Namespace == folder)
            )
            .WithValue<Catalogue.Inheritance.SingleTable.Note>(x => x.DueOn, null)
            .WithValue<Catalogue.Inheritance.SingleTable.Reminder>(x => x.DueOn, new DateOnly(2024, 1, 1));
        if (folder.EndsWith("LegacyJoin"))
        {
            Db.Execute(
                "create table employee (id int primary key, name text); create table company (id int primary key, name text, employee_id int)"
            );
            Db.Execute("create index ix_contact on company (employee_id)");
        }

        Assert.That(VerificationFixture.Faults(await VerificationFixture.Run(verifier.CreateSchema())), Is.Empty);
    }

    [Test]
    public async Task The_sample_verifies_clean()
    {
        var database = Db;
        var sample = Assembly.LoadFrom(Path.Combine(Sample.SampleProcess.Folder, "MusicStore.dll"));

        var results = await VerificationFixture.Run(
            MappingVerifier.For(orm => database.Use(orm).AddMappingsFromAssembly(sample, map => true)).CreateSchema()
        );

        Assert.That(VerificationFixture.Faults(results), Is.Empty);
        Assert.That(results, Has.Count.GreaterThan(40));
    }
}
