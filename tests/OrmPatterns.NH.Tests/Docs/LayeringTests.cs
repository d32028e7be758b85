using Microsoft.CodeAnalysis;
using Microsoft.CodeAnalysis.CSharp;
using Microsoft.CodeAnalysis.CSharp.Syntax;

namespace OrmPatterns.NH.Tests.Docs;

/// <summary>Keeps the promise of the architecture page: no folder leads back to itself, and the library's layers use only those below.</summary>
public sealed class LayeringTests
{
    private const string Library = "OrmPatterns.NH";

    private static readonly string[] LayersFromTheBottom =
    [
        "Storage",
        "Diagnostics",
        "Mapping",
        "Sessions",
        "Querying",
        "Features",
        "Repositories",
        "Hosting",
    ];

    private static readonly string Source = Path.GetFullPath(
        Path.Combine(WorkerProcess.Folder("RepositoryFolder"), "src")
    );

    private static IEnumerable<string> Projects =>
        Directory.GetDirectories(Source, "OrmPatterns.*").Select(Path.GetFileName);

    [TestCaseSource(nameof(Projects))]
    public void No_folders_depend_on_each_other(string project)
    {
        var uses = Uses(project).Where(use => use.From != use.To).ToList();
        var next = uses.ToLookup(use => use.From, use => use.To);

        Assert.That(uses, Is.Not.Empty);
        Assert.That(uses.Where(use => Reaches(use.To, use.From, [])).Select(use => use.Text), Is.Empty);

        bool Reaches(string from, string to, HashSet<string> seen) =>
            from == to || (seen.Add(from) && next[from].Any(folder => Reaches(folder, to, seen)));
    }

    [Test]
    public void The_library_has_one_top_level_folder_for_each_layer()
    {
        var folders = Directory
            .GetDirectories(Path.Combine(Source, Library))
            .Select(Path.GetFileName)
            .Except(["bin", "obj"]);

        Assert.That(folders, Is.EquivalentTo(LayersFromTheBottom));
    }

    [Test]
    public void Each_layer_uses_only_those_below_it()
    {
        var upwards = Uses(Library).Where(use => LayerOf(use.To) > LayerOf(use.From));

        Assert.That(upwards.Select(use => use.Text), Is.Empty);

        static int LayerOf(string folder) =>
            Array.IndexOf(LayersFromTheBottom, folder.Split(Path.DirectorySeparatorChar)[0]);
    }

    /// <summary>The project's own types resolve without its references.</summary>
    private static IEnumerable<(string From, string To, string Text)> Uses(string project)
    {
        var root = Path.Combine(Source, project);
        var trees = Directory
            .EnumerateFiles(root, "*.cs", SearchOption.AllDirectories)
            .Select(path => Path.GetRelativePath(root, path))
            .Where(path => !path.StartsWith("obj", StringComparison.Ordinal))
            .Select(path =>
                CSharpSyntaxTree.ParseText(
                    File.ReadAllText(Path.Combine(root, path)),
                    new CSharpParseOptions(LanguageVersion.Preview),
                    path
                )
            )
            .ToList();
        var compilation = CSharpCompilation.Create(
            project,
            trees,
            [MetadataReference.CreateFromFile(typeof(object).Assembly.Location)]
        );
        var types = trees
            .SelectMany(tree => tree.GetRoot().DescendantNodes().OfType<BaseTypeDeclarationSyntax>())
            .Select(type => type.Identifier.Text)
            .ToHashSet();
        return (
            from tree in trees
            let model = compilation.GetSemanticModel(tree)
            from name in tree.GetRoot().DescendantNodes().OfType<SimpleNameSyntax>()
            where types.Contains(name.Identifier.Text)
            let found = model.GetSymbolInfo(name)
            let type = (found.Symbol ?? found.CandidateSymbols.FirstOrDefault()) as INamedTypeSymbol
            where type?.Locations is [{ SourceTree: not null }, ..]
            let file = type.Locations[0].SourceTree.FilePath
            select (Path.GetDirectoryName(tree.FilePath), Path.GetDirectoryName(file), $"{tree.FilePath} uses {file}")
        ).Distinct();
    }
}
