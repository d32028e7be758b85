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
    public IEnumerable<(Property Property, string Member)> Members
    {
        get
        {
            var members = Flatten(Class.PropertyIterator, Name);
            if (Class is not RootClass { Identifier: Component key })
            {
                return members;
            }

            return members.Concat(Flatten(key.PropertyIterator, key.IsEmbedded ? Name : IdName));
        }
    }

    public IEnumerable<(Collection Collection, Property Property, string Member)> Collections =>
        from member in Members
        where member.Property.Value is Collection
        select ((Collection)member.Property.Value, member.Property, member.Member);

    /// <summary>Its own tables, and those of its collections that are no entity's.</summary>
    public IEnumerable<Table> Tables
    {
        get
        {
            var tables = Class.JoinIterator.Select(join => join.Table);
            if (Class is not SingleTableSubclass)
            {
                tables = tables.Append(Class.Table);
            }

            var collectionTables = Collections
                .Where(mapped => mapped.Collection is { IsOneToMany: false, IsInverse: false })
                .Select(mapped => mapped.Collection.CollectionTable);
            return tables.Concat(collectionTables).Distinct();
        }
    }

    public static IEnumerable<(Property Property, string Member)> Flatten(
        IEnumerable<Property> properties,
        string owner
    )
    {
        foreach (var property in properties.Where(property => !property.BackRef))
        {
            var member = $"{owner}.{property.Name}";
            yield return (property, member);
            if (property.Value is Component component)
            {
                foreach (var part in Flatten(component.PropertyIterator, member))
                {
                    yield return part;
                }
            }
        }
    }

    /// <summary>The names of the columns without quotes and in upper case, so that they can be compared.</summary>
    public static string[] NamesOf(IEnumerable<ISelectable> columns) =>
        [.. columns.Select(column => (column is Column real ? real.Name : column.Text).ToUpperInvariant())];

    public static bool HaveSameNames(IEnumerable<ISelectable> columns, IEnumerable<ISelectable> others) =>
        NamesOf(columns).SequenceEqual(NamesOf(others));

    /// <summary>The class that a reference or a collection's element refers to, or null for any other value.</summary>
    public PersistentClass? ClassOf(IValue value) =>
        ((value as OneToMany)?.ReferencedEntityName ?? (value as ToOne)?.ReferencedEntityName) is { } name
            ? Model.Configuration.GetClassMapping(name)
            : null;
}
