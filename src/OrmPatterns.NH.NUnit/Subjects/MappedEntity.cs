using NHibernate.Mapping;
using OrmPatterns.NH.Mapping;

namespace OrmPatterns.NH.Verification;

/// <summary>One class, with what it declares itself. What it inherits is checked with its base class.</summary>
internal sealed record MappedEntity(Subject Subject, PersistentClass Class)
{
    public BoundMappings Model => Subject.Mappings;

    public string Name => Names.Short(Class.EntityName);

    public string IdName => $"{Name}.{Class.IdentifierProperty?.Name ?? "id"}";

    public bool IsAbstract => Class.IsAbstract == true || Class.MappedClass?.IsAbstract == true;

    /// <summary>Its members and the parts of its components, each with its name for messages.</summary>
    public IEnumerable<(Property Property, string Member)> Members =>
        Flatten(Class.PropertyIterator, Name)
            .Concat(
                Class is RootClass { Identifier: Component key }
                    ? Flatten(key.PropertyIterator, key.IsEmbedded ? Name : IdName)
                    : []
            );

    public IEnumerable<(Collection Collection, Property Property, string Member)> Collections =>
        from member in Members
        where member.Property.Value is Collection
        select ((Collection)member.Property.Value, member.Property, member.Member);

    /// <summary>Its own tables, and those of its collections that are no entity's.</summary>
    public IEnumerable<Table> Tables =>
        Class
            .JoinIterator.Select(join => join.Table)
            .Concat(Class is SingleTableSubclass ? [] : [Class.Table])
            .Concat(
                Collections
                    .Where(one => one.Collection is { IsOneToMany: false, IsInverse: false })
                    .Select(one => one.Collection.CollectionTable)
            )
            .Distinct();

    public static IEnumerable<(Property Property, string Member)> Flatten(
        IEnumerable<Property> properties,
        string owner
    ) =>
        properties
            .Where(property => !property.BackRef)
            .SelectMany(property =>
                (
                    property.Value is Component component
                        ? Flatten(component.PropertyIterator, $"{owner}.{property.Name}")
                        : []
                ).Prepend((property, $"{owner}.{property.Name}"))
            );

    /// <summary>Names without quotes and case, to compare.</summary>
    public static string[] NamesOf(IEnumerable<ISelectable> columns) =>
        [.. columns.Select(column => (column is Column real ? real.Name : column.Text).ToUpperInvariant())];

    public PersistentClass? ClassOf(IValue value) =>
        ((value as OneToMany)?.ReferencedEntityName ?? (value as ToOne)?.ReferencedEntityName) is { } name
            ? Model.Configuration.GetClassMapping(name)
            : null;
}
