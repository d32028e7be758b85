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
        var fault = FindFault(documents, any, id, declaration);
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
            collection.Attribute("where") is { } existing ? $"{where} and ({existing.Value})" : where
        );
        MapDocuments.Children(collection, "key").Single().ReplaceNodes(MapDocuments.Column(columns[1]));
    }

    /// <summary>What is wrong with the maps, as the rest of a message. Null if they are sound.</summary>
    private string? FindFault(MapDocuments documents, XElement any, XElement id, string declaration)
    {
        if (any.Name.LocalName != "any")
        {
            return $"needs {child.Name}.{reference} to be mapped with ReferencesOwner";
        }

        if (id.Attribute("type") is not { } type)
        {
            return "needs an id of one column";
        }

        var kinds = MapDocuments.Children(any, "meta-value").ToList();
        if (kinds.Exists(other => other.Attribute("value")!.Value == kind))
        {
            return $"uses the kind '{kind}', which another owner has";
        }

        if (kinds.Count > 0 && any.Attribute("id-type")!.Value != type.Value)
        {
            return $"needs the same type of id as the other owners of {child.Name}";
        }

        var hasSubclasses = documents
            .ClassOf(owner, declaration)
            .Elements()
            .Any(element => element.Name.LocalName.EndsWith("subclass", StringComparison.Ordinal));
        return hasSubclasses ? "is on a class with subclasses, each of which needs a kind of its own" : null;
    }
}
