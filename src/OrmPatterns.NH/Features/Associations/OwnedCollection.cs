using System.Xml.Linq;
using NHibernate;
using OrmPatterns.NH.Mapping;

namespace OrmPatterns.NH.Features.Associations;

/// <summary>Enters an owner's kind in the reference of its elements, and restricts its collection to that kind.</summary>
internal sealed class OwnedCollection(Type owner, string member, Type child, string reference, string kind)
    : MapDeclaration
{
    public override void Edit(MapDocuments documents, IReadOnlyList<MapDeclaration> all)
    {
        var declaration = $"HasManyOwned in the map of {owner.Name}";
        var any = documents.MemberOf(child, reference, declaration);
        var id = documents.IdOf(owner, declaration);
        var kinds = MapDocuments.Children(any, "meta-value").ToList();
        var fault =
            any.Name.LocalName != "any" ? $"needs {child.Name}.{reference} to be mapped with ReferencesOwner"
            : id.Attribute("type") is not { } type ? "needs an id of one column"
            : kinds.Exists(known => known.Attribute("value")!.Value == kind)
                ? $"uses the kind '{kind}', which another owner has"
            : kinds.Count > 0 && any.Attribute("id-type")!.Value != type.Value
                ? $"needs the same type of id as the other owners of {child.Name}"
            : documents
                .ClassOf(owner, declaration)
                .Elements()
                .Any(element => element.Name.LocalName.EndsWith("subclass", StringComparison.Ordinal))
                ? "is on a class with subclasses, each of which needs a kind of its own"
            : null;
        if (fault is not null)
        {
            throw new MappingException($"{declaration} {fault}.");
        }

        any.SetAttributeValue("id-type", id.Attribute("type")!.Value);
        any.AddFirst(
            MapDocuments.New(
                "meta-value",
                new XAttribute("value", kind),
                new XAttribute("class", owner.AssemblyQualifiedName!)
            )
        );

        var columns = MapDocuments.ColumnsOf(any);
        var collection = documents.MemberOf(owner, member, declaration);
        var where = $"{columns[0]} = '{kind.Replace("'", "''", StringComparison.Ordinal)}'";
        collection.SetAttributeValue(
            "where",
            collection.Attribute("where") is { } given ? $"{where} and ({given.Value})" : where
        );
        MapDocuments.Children(collection, "key").Single().ReplaceNodes(MapDocuments.Column(columns[1]));
    }
}
