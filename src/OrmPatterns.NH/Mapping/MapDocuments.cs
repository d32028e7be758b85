using System.Xml;
using System.Xml.Linq;
using NHibernate;

namespace OrmPatterns.NH.Mapping;

/// <summary>The hbm.xml that the Fluent maps became, before NHibernate reads it. Helpers write here what Fluent cannot say.</summary>
internal sealed class MapDocuments(IEnumerable<(string Name, XmlDocument Xml)> documents)
{
    private static readonly XNamespace Hbm = "urn:nhibernate-mapping-2.2";

    public List<(string Name, XDocument Xml)> All { get; } =
    [.. documents.Select(document => (document.Name, XDocument.Parse(document.Xml.OuterXml)))];

    public static XElement New(string name, params object?[] content) => new(Hbm + name, content);

    public static XElement Column(string name) => New("column", new XAttribute("name", name));

    public static IEnumerable<XElement> Children(XElement parent, params string[] names) =>
        parent.Elements().Where(child => names.Contains(child.Name.LocalName));

    public static Type? TypeIn(XElement element, string attribute) =>
        element.Attribute(attribute)?.Value is { } name ? Type.GetType(name, throwOnError: false) : null;

    public static string[] ColumnsOf(XElement element) =>
        [.. element.Descendants(Hbm + "column").Select(column => column.Attribute("name")!.Value)];

    public IEnumerable<XElement> Named(params string[] names) =>
        All.SelectMany(document => document.Xml.Descendants()).Where(element => names.Contains(element.Name.LocalName));

    public XElement ClassOf(Type entity, string neededBy) =>
        Named("class", "subclass", "joined-subclass", "union-subclass")
            .FirstOrDefault(element => element.Attribute("name")?.Value == entity.AssemblyQualifiedName)
        ?? throw new MappingException($"{neededBy} needs a Fluent map of {entity.Name}. Add that map.");

    /// <summary>The id of the class, or of the class that it extends.</summary>
    public XElement IdOf(Type entity, string neededBy) =>
        ClassOf(entity, neededBy).AncestorsAndSelf().SelectMany(owner => Children(owner, "id", "composite-id")).First();

    /// <summary>The mapping of a member, also an inherited one or one in a join.</summary>
    public XElement MemberOf(Type entity, string member, string neededBy) =>
        ClassOf(entity, neededBy)
            .AncestorsAndSelf()
            .SelectMany(owner => owner.Elements().Concat(Children(owner, "join").Elements()))
            .FirstOrDefault(element => element.Attribute("name")?.Value == member)
        ?? throw new MappingException(
            $"{neededBy} needs {entity.Name}.{member}, which is not mapped. Map that member."
        );
}
