using NHibernate.Cfg;
using NHibernate.Mapping;

namespace OrmPatterns.NH.Mapping;

/// <summary>Walks every value of the mappings that has columns of its own, with the member's name for messages.</summary>
internal static class MappedValues
{
    public static IEnumerable<(SimpleValue Value, string Member)> Of(Configuration configuration) =>
        WithComponents(configuration).Where(mapped => mapped.Value is not Component);

    public static IEnumerable<(SimpleValue Value, string Member)> WithComponents(Configuration configuration) =>
        configuration
            .ClassMappings.SelectMany(OfClass)
            .Concat(configuration.CollectionMappings.SelectMany(OfCollection));

    /// <summary>Whether the property is mapped only for queries, and has no member in the class.</summary>
    public static bool IsQueryOnly(this Property property) => property.PropertyAccessorName is "noop" or "none";

    private static IEnumerable<(SimpleValue, string)> OfClass(PersistentClass entity)
    {
        var name = Names.Short(entity.EntityName);
        var id = $"{name}.{entity.IdentifierProperty?.Name ?? "id"}";
        var keys = entity
            .JoinIterator.Select(join => join.Key)
            .Prepend(entity is RootClass or JoinedSubclass ? entity.Key : null);
        return keys.SelectMany(key => Flatten(key, id))
            .Concat(Flatten(entity is RootClass ? entity.Discriminator : null, $"{name}.class"))
            .Concat(entity.PropertyIterator.SelectMany(property => Flatten(property.Value, $"{name}.{property.Name}")));
    }

    private static IEnumerable<(SimpleValue, string)> OfCollection(Collection collection)
    {
        var member = Names.Short(collection.OwnerEntityName) + collection.Role[collection.OwnerEntityName.Length..];
        IValue?[] values =
        [
            collection.Key,
            collection.Element,
            (collection as IndexedCollection)?.Index,
            (collection as IdentifierCollection)?.Identifier,
        ];
        return values.SelectMany(value => Flatten(value, member));
    }

    private static IEnumerable<(SimpleValue, string)> Flatten(IValue? value, string member) =>
        value switch
        {
            Component component => component
                .PropertyIterator.SelectMany(part => Flatten(part.Value, $"{member}.{part.Name}"))
                .Append((component, member)),
            SimpleValue simple => [(simple, member)],
            _ => [],
        };
}
