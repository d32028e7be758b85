using System.Text.RegularExpressions;

namespace OrmPatterns.NH.Tests.Docs;

/// <summary>Keeps the manual in step with the code.</summary>
public sealed partial class ManualTests
{
    private static readonly string Root = Path.GetFullPath(WorkerProcess.Folder("RepositoryFolder"));

    private static IEnumerable<string> Pages =>
        Directory
            .EnumerateFiles(Path.Combine(Root, "docs"), "*.md", SearchOption.AllDirectories)
            .Append(Path.Combine(Root, "README.md"));

    [Test]
    public void Every_example_stands_line_for_line_in_one_file_that_is_compiled()
    {
        var sources = Sources("mappings", "samples", "tests");

        // .ci/consume builds and runs the README's.
        var examples = Pages
            .Where(page => Path.GetFileName(page) != "README.md")
            .SelectMany(page => Example().Matches(File.ReadAllText(page)).Select(match => match.Groups[1].Value))
            .ToList();

        Assert.That(examples, Has.Count.GreaterThan(50));
        Assert.That(examples.Where(example => !sources.Exists(source => HasInOrder(source, Lines(example)))), Is.Empty);
    }

    [Test]
    public void Every_SQL_block_is_compared_with_a_run()
    {
        var compared = Sources("tests")
            .SelectMany(source => PatternPageCall().Matches(string.Concat(source)))
            .Select(call => call.Groups["pattern"].Value)
            .ToHashSet();
        var blocks = Pages.SelectMany(PatternPage.BlocksOf).ToList();

        Assert.That(blocks, Is.Not.Empty);
        Assert.That(
            blocks.Where(block => Path.GetDirectoryName(block.Page) != PatternPage.Folder),
            Is.Empty,
            "Only the SQL in docs/patterns is compared with a run."
        );
        Assert.That(
            blocks.Where(block => !compared.Contains(block.Section)),
            Is.Empty,
            "The pattern's test must call PatternPage.AssertShows."
        );
        Assert.That(blocks.Select(block => block.Section), Is.Unique, "A section has one SQL block.");
    }

    [Test]
    public void Every_pattern_has_a_section_on_the_page_of_its_family()
    {
        var patterns = new DirectoryInfo(Path.Combine(Root, "mappings"))
            .GetDirectories()
            .Where(family => family.Name is not ("bin" or "obj"))
            .SelectMany(family => family.GetDirectories())
            .ToList();

        Assert.That(patterns, Is.Not.Empty);
        Assert.That(
            patterns.Where(pattern =>
                !File.ReadAllLines(
                        Path.Combine(Root, "docs", "patterns", $"{pattern.Parent.Name.ToLowerInvariant()}.md")
                    )
                    .Contains($"## {pattern.Name}")
            ),
            Is.Empty
        );
    }

    [Test]
    public void Every_link_leads_to_a_file()
    {
        var targets = Pages
            .SelectMany(page =>
                Link()
                    .Matches(File.ReadAllText(page))
                    .Select(link => Path.Combine(Path.GetDirectoryName(page), link.Groups[1].Value))
            )
            .ToList();

        Assert.That(targets, Is.Not.Empty.And.All.Exist);
    }

    [Test]
    public void Every_compile_error_is_described()
    {
        var ids = Enum.GetValuesAsUnderlyingType(
                typeof(Generators.RepositoryGenerator).Assembly.GetTypes().Single(type => type.Name == "Mistake")
            )
            .Cast<int>();

        Assert.That(
            ids.Where(id =>
                !File.ReadAllText(Path.Combine(Root, "docs", "diagnostics.md")).Contains($"| ORM{id:000} |")
            ),
            Is.Empty
        );
    }

    [Test]
    public void Every_rule_and_finding_is_described()
    {
        var rules = Enum.GetValuesAsUnderlyingType(
                typeof(MappingVerifier).Assembly.GetTypes().Single(type => type.Name == "Rule")
            )
            .Cast<int>();
        var findings = Enum.GetNames<SqlFindingKind>()
            .Select(name =>
                string.Concat(name.Select(c => char.IsUpper(c) ? $"-{char.ToLowerInvariant(c)}" : $"{c}"))[1..]
            );

        Assert.That(
            rules.Where(id =>
                !File.ReadAllText(Path.Combine(Root, "docs", "mapping-verification.md")).Contains($"### MAP{id:000}")
            ),
            Is.Empty
        );
        Assert.That(
            findings.Where(name =>
                !File.ReadAllText(Path.Combine(Root, "docs", "sql-inspection.md")).Contains($"| `{name}` |")
            ),
            Is.Empty
        );
    }

    /// <summary>The lines of each C# file, without comments.</summary>
    private static List<List<string>> Sources(params string[] folders) =>
        folders
            .SelectMany(folder =>
                Directory.EnumerateFiles(Path.Combine(Root, folder), "*.cs", SearchOption.AllDirectories)
            )
            .Where(path => !path.Split(Path.DirectorySeparatorChar).Contains("obj"))
            .Select(path => Lines(File.ReadAllText(path)))
            .ToList();

    private static List<string> Lines(string code) =>
        [.. code.Split('\n').Select(line => Comment().Replace(line, "").Trim()).Where(line => line.Length > 0)];

    private static bool HasInOrder(List<string> source, List<string> lines)
    {
        var next = 0;
        foreach (var line in lines)
        {
            var found = source.IndexOf(line, next);
            if (found < 0)
            {
                return false;
            }

            next = found + 1;
        }

        return true;
    }

    [GeneratedRegex(@"```csharp\n(.*?)```", RegexOptions.Singleline)]
    private static partial Regex Example();

    [GeneratedRegex(@"PatternPage\.AssertShows\(Db, ?""(?<pattern>\w+)""")]
    private static partial Regex PatternPageCall();

    [GeneratedRegex(@"\]\((?!http)([^)#]+)")]
    private static partial Regex Link();

    [GeneratedRegex(@"(^|\s)//.*")]
    private static partial Regex Comment();
}
