using NHibernate.Mapping;
using NHibernate.Persister.Collection;
using NHibernate.Persister.Entity;
using NHibernate.Type;
using Collection = NHibernate.Mapping.Collection;

namespace OrmPatterns.NH.Querying;

/// <summary>The columns of a mapped collection: in the table of its elements, or in one of its own.</summary>
internal sealed class CollectionColumns
{
    public CollectionColumns(QueryCatalog catalog, Collection mapping)
    {
        Mapping = mapping;
        Persister = (AbstractCollectionPersister)catalog.Factory.GetCollectionPersister(mapping.Role);
        Entity = Persister.ElementType is EntityType element ? catalog.Entity(element.GetAssociatedEntityName()) : null;

        Key = Describe(mapping.Key, [.. Persister.KeyColumnNames.Select(Qualified)]);
        Element = mapping.IsOneToMany
            ? []
            : Describe(mapping.Element, Persister.GetElementColumnNames(ColumnTemplate.Alias));
        if (mapping is IndexedCollection indexed)
        {
            var texts = Persister.GetIndexColumnNames(ColumnTemplate.Alias);
            Index = Describe(
                indexed.Index,
                [.. Persister.IndexColumnNames.Select((name, i) => name is null ? texts[i] : Qualified(name))]
            );
        }

        if (mapping is IdentifierCollection bag)
        {
            RowId = Describe(bag.Identifier, [Qualified(Persister.IdentifierColumnName)]);
        }

        // The key of a one-to-many may be in the table of a base class.
        string Qualified(string column) =>
            $"{(mapping.IsOneToMany ? Entity!.Persister.GenerateTableAliasForColumn(ColumnTemplate.Alias, column) : ColumnTemplate.Alias)}.{column}";

        ColumnTemplate[] Describe(IValue value, string[] texts)
        {
            var tables =
                mapping.IsOneToMany && Entity!.Persister is UnionSubclassEntityPersister
                    ? Entity.TablesOf(value)
                    : [mapping.CollectionTable];
            return catalog.Describe(texts, value, tables);
        }
    }

    public Collection Mapping { get; }

    public AbstractCollectionPersister Persister { get; }

    /// <summary>Null for a collection of values.</summary>
    public EntityColumns? Entity { get; }

    public ColumnTemplate[] Key { get; }

    /// <summary>None for a one-to-many, whose rows are the elements.</summary>
    public ColumnTemplate[] Element { get; }

    /// <summary>The place in a list, or the key in a dictionary.</summary>
    public ColumnTemplate[] Index { get; } = [];

    /// <summary>The id that an id bag gives each row.</summary>
    public ColumnTemplate[] RowId { get; } = [];

    public bool IsDictionary => Mapping is Map;

    public int FirstIndex => (Mapping as List)?.BaseIndex ?? 0;
}
