using System.Reflection;
using Microsoft.CodeAnalysis;
using Microsoft.CodeAnalysis.CSharp;
using OrmPatterns.NH.Generators;

namespace OrmPatterns.NH.Tests.Tool;

/// <summary>Compiles a folder as a new project would: with nullable references, implicit usings and the generator.</summary>
public static class ScaffoldedCode
{
    private const string ImplicitUsings =
        "global using System; global using System.Collections.Generic; global using System.IO; global using System.Linq; global using System.Threading; global using System.Threading.Tasks;";

    public static Assembly Compile(string folder)
    {
        var name = $"Scaffolded{Guid.NewGuid():N}";
        var sources = Directory
            .GetFiles(folder, "*.cs", SearchOption.AllDirectories)
            .Select(file => CSharpSyntaxTree.ParseText(File.ReadAllText(file), path: file));
        var references = ((string)AppContext.GetData("TRUSTED_PLATFORM_ASSEMBLIES"))
            .Split(Path.PathSeparator)
            .Where(path =>
                Path.GetFileName(path)
                    is "OrmPatterns.NH.dll"
                        or "NHibernate.dll"
                        or "FluentNHibernate.dll"
                        or "netstandard.dll"
                || Path.GetFileName(path).StartsWith("System.")
            )
            .Select(path => MetadataReference.CreateFromFile(path));
        var compilation = CSharpCompilation.Create(
            name,
            [.. sources, CSharpSyntaxTree.ParseText(ImplicitUsings)],
            references,
            new(OutputKind.DynamicallyLinkedLibrary, nullableContextOptions: NullableContextOptions.Enable)
        );
        CSharpGeneratorDriver
            .Create(new RepositoryGenerator())
            .RunGeneratorsAndUpdateCompilation(compilation, out var whole, out var reported);
        using var image = new MemoryStream();
        var diagnostics = reported.Concat(whole.Emit(image).Diagnostics);
        Assert.That(
            diagnostics.Where(one =>
                one.Severity >= DiagnosticSeverity.Warning && one.Id is not ("CS1701" or "CS1702")
            ),
            Is.Empty
        );
        image.Position = 0;
        return System.Runtime.Loader.AssemblyLoadContext.Default.LoadFromStream(image);
    }
}
