using System.Globalization;
using Microsoft.CodeAnalysis;
using Microsoft.CodeAnalysis.CSharp;
using OrmPatterns.NH.Generators;

namespace OrmPatterns.NH.Tests.Generator;

public sealed class GeneratorTests
{
    private const string Entities = """
        global using System; global using System.Collections.Generic; global using System.Threading; global using System.Threading.Tasks; global using OrmPatterns.NH;
        public class Artist { public int Id { get; set; } public string Name { get; set; } public string HomeTown { get; set; } public Place Home { get; set; } }
        public class Place { public string Town { get; set; } public string TownName { get; set; } }
        public class Town { public string Name { get; set; } }
        public class Album { public int Id { get; set; } public string Title { get; set; } public Artist Artist { get; set; } public IList<Album> Sequels { get; set; }
            public Place Studio { get; set; } public Town StudioTown { get; set; } public bool SoldOrLent { get; set; } public int Description { get; set; } }
        public record Row(string Titel);
        public record Wide(int Title);
        """;

    private static readonly MetadataReference[] References =
    [
        .. ((string)AppContext.GetData("TRUSTED_PLATFORM_ASSEMBLIES"))
            .Split(Path.PathSeparator)
            .Where(path =>
                Path.GetFileName(path) is "OrmPatterns.NH.dll" or "NHibernate.dll" or "netstandard.dll"
                || Path.GetFileName(path).StartsWith("System.")
            )
            .Select(path => MetadataReference.CreateFromFile(path)),
    ];

    [TestCase("Album FindByTitel(string a);", 1, "Did you mean 'Title'?")]
    [TestCase("Album FindByIdAndArtistNmaeContaining(int a, string b);", 1, "'ArtistNmae'. Did you mean 'ArtistName'?")]
    [TestCase("Album FindByTitleContaning(string a);", 1, "Did you mean 'TitleContaining'?")]
    [TestCase("Album FindByIdOrderByTitelDesc(int a);", 1, "Did you mean 'Title'?")]
    [TestCase("Row FindById(int a);", 1, "Did you mean 'Title'?")]
    [TestCase("[Fetch(\"Sequels.Artst\")] Album FindById(int a);", 1, "Did you mean 'Artist'?")]
    [TestCase("Album FindByStudioTownName(string a);", 2, "Did you mean 'Studio_TownName' or 'StudioTown_Name'?")]
    [TestCase("Album FindByIdBetween(int a);", 3, "needs 2 arguments (IdBetween takes 2)")]
    [TestCase("Album FindByTitle(int a);", 4, "takes string, but 'a' is int")]
    [TestCase("Album FindById(long a);", 4, "takes int")]
    [TestCase("Album FindById(int[] a);", 4, "Did you mean 'IdIn'?")]
    [TestCase("Album FindByArtist(int a);", 4, "Did you mean 'ArtistId'?")]
    [TestCase("Page<Album> FindById(int a);", 4, "needs a parameter of type PageRequest")]
    [TestCase("Album FnidById(int a);", 5, "Did you mean 'Find'?")]
    [TestCase("void DeleteOld();", 5, "'Old' would be ignored")]
    [TestCase("int CountDistinctTitleBy();", 5, "'Title' would be ignored")]
    [TestCase("string CountById(int a);", 6, "int or long")]
    [TestCase("Wide FindById(int a);", 6, "Wide.Title is int, but Title is string")]
    [TestCase("Album FindByIdContaining(int a);", 7, "text or a collection")]
    [TestCase("Album FindByIdOrderBySequelsTitle(int a);", 7, "many values")]
    [TestCase("[Query(\"from Album where Title = :titel\")] Album Any(string title);", 8, "Did you mean 'title'?")]
    [TestCase("int Size { get; }", 9, "Only methods")]
    public void A_mistake_is_the_only_error_and_stands_at_its_member(string member, int id, string message)
    {
        var error = Run(Repository(member)).Errors.Single();

        Assert.That(error.Id, Is.EqualTo($"ORM{id:000}"));
        Assert.That(error.Location.GetLineSpan().StartLinePosition.Line, Is.EqualTo(1));
        Assert.That(error.GetMessage(CultureInfo.InvariantCulture), Does.Contain(message));
    }

    [TestCase("Album FindByIdAndDescription(int description, int id);", "'description' is compared with Id")]
    [TestCase(
        "[Query(\"select a.Home.TownName, a.Home.Town from Artist a\")] Place Any();",
        "Town is filled from a.Home.TownName"
    )]
    [TestCase("Album FindByIdInAndDescriptionIn(int[] descriptions, int[] ids);", "'descriptions' is compared with Id")]
    public void Names_in_another_order_are_a_warning(string member, string message)
    {
        var warning = Run(Repository(member)).Errors.Single();

        Assert.That(warning.Severity, Is.EqualTo(DiagnosticSeverity.Warning));
        Assert.That(warning.GetMessage(CultureInfo.InvariantCulture), Does.Contain(message));
    }

    [TestCase("Album FindByDescriptionNotGreaterThan(int a);")]
    [TestCase("Album FindByDescriptionIsntNull();")]
    [TestCase("Album FindByDescriptionNotnull();")]
    [TestCase("Album FindByUntitle(string a);")]
    [TestCase("Album FindByDescriptionUnnull();")]
    [TestCase("Album FindByOrderByTitleDsc();")]
    [TestCase("Album FindByTitleDoesNotContain(string a);")]
    [TestCase("Album FindByDescriptionSmallerThanEqual(int a);")]
    public void A_suggestion_is_never_the_opposite_condition(string member)
    {
        var message = Run(Repository(member)).Errors.Single().GetMessage(CultureInfo.InvariantCulture);

        Assert.That(message, Does.Not.Contain("Did you mean").Or.Match(@"Did you mean '\w+(Not|Less|Desc)"));
    }

    [TestCase("[Repository] public interface IAlbums;", "ORM009")]
    [TestCase("[Repository] public interface IAlbums<T> : IRepository<Album, int>;", "ORM009")]
    [TestCase(
        "[ImplementedBy(typeof(Town))] public interface IPart { void Go(); } [Repository] public interface IAlbums : IRepository<Album, int>, IPart;",
        "ORM010"
    )]
    public void A_wrong_declaration_is_reported(string source, string id) =>
        Assert.That(Run(source).Errors.Select(error => error.Id), Is.EqualTo([id]));

    [TestCase("Album FindByArtistHomeTown(string a);", ".Where(\"Artist.HomeTown\", ConditionKind.Equal, argument: 0)")]
    [TestCase("Album FindByArtistHome_Town(string @class);", "\"Artist.Home.Town\"")]
    [TestCase("Album FindBySoldOrLentTrueOrId(int a);", ".Or(\"Id\", ConditionKind.Equal, argument: 0)")]
    [TestCase(
        "List<Album> FindTopicsByOrderByDescriptionDescTitle();",
        ".OrderBy(\"Description\", descending: true)\n        .OrderBy(\"Title\");"
    )]
    [TestCase("Task<ISet<Album>> FindAllOrderByTitleAsync(PageRequest page);", ".OrderBy(\"Title\")")]
    [TestCase(
        "[Query(\"select x::text from t where a = ':b' and c = :c\", Native = true)] string Any(int? c);",
        ".Parameter<int?>(\"c\")"
    )]
    public void Names_are_read_by_the_members_that_exist(string member, string expected)
    {
        var (errors, driver) = Run(Repository(member));

        Assert.That(errors, Is.Empty);
        Assert.That(driver.GetRunResult().GeneratedTrees.Single().ToString(), Does.Contain(expected));
    }

    [Test]
    public void Only_a_change_that_matters_writes_the_source_again()
    {
        var compilation = Compile(Repository("Album FindByTitle(string a);"));
        var driver = Driver().RunGenerators(compilation);
        var entities = compilation.SyntaxTrees[0];

        Assert.That(
            Rerun(compilation.AddSyntaxTrees(CSharpSyntaxTree.ParseText("class Other;"))),
            Is.Not.EqualTo(IncrementalStepRunReason.Modified)
        );
        Assert.That(
            Rerun(Compile("// moved\n" + Repository("Album FindByTitle(string a);"))),
            Is.Not.EqualTo(IncrementalStepRunReason.Modified)
        );
        Assert.That(
            Rerun(
                compilation.ReplaceSyntaxTree(
                    entities,
                    CSharpSyntaxTree.ParseText(Entities.Replace("Title {", "Name {"))
                )
            ),
            Is.EqualTo(IncrementalStepRunReason.Modified)
        );

        IncrementalStepRunReason Rerun(Compilation changed) =>
            driver
                .RunGenerators(changed)
                .GetRunResult()
                .Results[0]
                .TrackedSteps["Sources"]
                .SelectMany(step => step.Outputs)
                .Last()
                .Reason;
    }

    private static string Repository(string member) =>
        $"[Repository] public interface IAlbums : IRepository<Album, int> {{\n{member}\n}}";

    private static CSharpCompilation Compile(string source) =>
        CSharpCompilation.Create(
            "user",
            [CSharpSyntaxTree.ParseText(Entities), CSharpSyntaxTree.ParseText(source, path: "user.cs")],
            References,
            new(OutputKind.DynamicallyLinkedLibrary)
        );

    private static CSharpGeneratorDriver Driver() =>
        CSharpGeneratorDriver.Create(
            [new RepositoryGenerator().AsSourceGenerator()],
            driverOptions: new(IncrementalGeneratorOutputKind.None, trackIncrementalGeneratorSteps: true)
        );

    private static (List<Diagnostic> Errors, GeneratorDriver Driver) Run(string source)
    {
        var driver = Driver().RunGeneratorsAndUpdateCompilation(Compile(source), out var whole, out var reported);
        return (
            [
                .. reported
                    .Concat(whole.GetDiagnostics())
                    .Where(diagnostic => diagnostic.Severity >= DiagnosticSeverity.Warning),
            ],
            driver
        );
    }
}
