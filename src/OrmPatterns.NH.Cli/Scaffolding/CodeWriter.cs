using System.Text.RegularExpressions;

namespace OrmPatterns.NH.Cli.Scaffolding;

/// <summary>Writes the three files of an entity. Names from the database stand only in string literals.</summary>
internal sealed partial class CodeWriter(string namespaceName)
{
    private const int LineWidth = 120;

    public IEnumerable<(string Path, string Text)> FilesOf(EntityPlan entity) =>
        [
            (Path.Combine("Entities", $"{entity.Name}.cs"), Entity(entity)),
            (Path.Combine("Maps", $"{entity.MapName}.cs"), Map(entity)),
            (Path.Combine("Repositories", $"{entity.RepositoryName}.cs"), Repository(entity)),
        ];

    private static string Declaration(PropertyPlan property) =>
        $"    public virtual {property.Type} {property.Name} {{ get; {(property.HasPublicSetter ? "" : "protected ")}set; }}{(property.Initializer is null ? "" : $" = {property.Initializer};")}";

    /// <summary>A long chain of calls gets a line for each.</summary>
    private static string Statement(string calls)
    {
        var line = $"        {calls};";
        return line.Length <= LineWidth
            ? line
            : LiteralOrNextCall()
                .Replace(line, found => found.Value.StartsWith('"') ? found.Value : ")\n            .");
    }

    /// <summary>A finder for each unique column, where a method's name can spell it and <c>IRepository</c> lacks that name.</summary>
    private static IEnumerable<string> Finders(EntityPlan entity) =>
        from key in entity.Table.UniqueKeys
        where
            key.Columns.Length == 1
            && key.Columns[0].Type != "byte[]"
            && entity.PropertyNames.ContainsKey(key.Columns[0])
        let name = entity.PropertyNames[key.Columns[0]]
        where name != "Id"
        where name.All(char.IsAsciiLetterOrDigit) && !name.EndsWith("Async", StringComparison.Ordinal)
        select $"    Task<{entity.Name}?> FindBy{name}Async({key.Columns[0].Type} value, CancellationToken cancellationToken = default);";

    [GeneratedRegex(@"""(?:[^""\\]|\\.)*""|\)\.")]
    private static partial Regex LiteralOrNextCall();

    private string Entity(EntityPlan entity)
    {
        string[] keyRecord = entity.KeyRecord is null ? [] : [entity.KeyRecord, ""];
        var baseClass = entity.Base is null ? "" : $" : {entity.Base.Name}";
        return File(
            [],
            [.. keyRecord, $"public class {entity.Name}{baseClass}", "{", .. entity.Properties.Select(Declaration), "}"]
        );
    }

    private string Map(EntityPlan entity)
    {
        var usesLibrary = entity.Mapping.Exists(calls =>
            calls.StartsWith("this.", StringComparison.Ordinal)
            || calls.EndsWith("GuidVersion7()", StringComparison.Ordinal)
        );
        return File(
            usesLibrary ? ["FluentNHibernate.Mapping", "OrmPatterns.NH"] : ["FluentNHibernate.Mapping"],
            [
                $"public sealed class {entity.MapName} : {(entity.Base is null ? "ClassMap" : "SubclassMap")}<{entity.Name}>",
                "{",
                $"    public {entity.MapName}()",
                "    {",
                .. entity.Mapping.Select(Statement),
                "    }",
                "}",
            ]
        );
    }

    private string Repository(EntityPlan entity)
    {
        var head = $"public interface {entity.RepositoryName} : IRepository<{entity.Name}, {entity.IdType}>";
        var finders = Finders(entity).Distinct().ToList();
        return File(
            ["OrmPatterns.NH"],
            finders.Count == 0 ? ["[Repository]", $"{head};"] : ["[Repository]", head, "{", .. finders, "}"]
        );
    }

    private string File(string[] namespaces, string[] body)
    {
        string[] usings = namespaces.Length == 0 ? [] : [.. namespaces.Select(name => $"using {name};"), ""];
        return string.Join('\n', [.. usings, $"namespace {namespaceName};", "", .. body, ""]).ReplaceLineEndings();
    }
}
