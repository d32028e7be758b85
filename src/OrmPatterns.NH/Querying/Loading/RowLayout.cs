using NHibernate;
using NHibernate.Loader;
using NHibernate.Persister.Collection;
using NHibernate.Persister.Entity;
using NHibernate.Type;

namespace OrmPatterns.NH.Querying;

/// <summary>One thing that a row gives to its result: a value of one or more columns, or an entity.</summary>
/// <param name="Type">Reads the value, and says how the query cache keeps it.</param>
/// <param name="Names">The columns of a value.</param>
/// <param name="Entity">For an entity, its index in the layout.</param>
internal sealed record Slot(IType Type, string[] Names, int? Entity = null);

/// <summary>Where the values, entities and collections of a statement stand in its rows.</summary>
internal sealed class RowLayout
{
    public List<Slot> Slots { get; } = [];

    /// <summary>
    /// The entities of a row, including those that are only fetched. An owner comes before what is fetched through it.
    /// </summary>
    public List<EntityColumnNames> Entities { get; } = [];

    public List<CollectionColumnNames> Collections { get; } = [];
}

/// <summary>The names of an entity's columns in a row.</summary>
internal sealed class EntityColumnNames(
    EntityColumns entity,
    Dictionary<NHibernate.Mapping.Property, string[]> properties
) : IEntityAliases
{
    public EntityColumns Entity { get; } = entity;

    public AbstractEntityPersister Persister => Entity.Persister;

    public required string[] SuffixedKeyAliases { get; init; }

    public string? SuffixedDiscriminatorAlias { get; init; }

    public string[]? SuffixedVersionAliases =>
        Persister.IsVersioned ? SuffixedPropertyAliases[Persister.VersionProperty] : null;

    public string[][] SuffixedPropertyAliases => field ??= GetSuffixedPropertyAliases(Persister);

    public string? RowIdAlias => null;

    public LockMode Lock { get; init; } = LockMode.None;

    /// <summary>The lazy properties that the row has.</summary>
    public HashSet<string> LazyProperties { get; init; } = [];

    /// <summary>For an entity that is fetched through a reference, the index of the owner, and the reference.</summary>
    public (int Index, EntityType Reference)? Owner { get; init; }

    public string[][] GetSuffixedPropertyAliases(ILoadable persister) =>
        [
            .. Entity
                .Classes.First(mappedClass => mappedClass.EntityName == persister.EntityName)
                .PropertyClosureIterator.Select(property => properties.GetValueOrDefault(property) ?? []),
        ];
}

/// <summary>The names of the columns of a collection that is joined to its owner.</summary>
internal sealed class CollectionColumnNames(ICollectionPersister role, int owner) : ICollectionAliases
{
    public ICollectionPersister Role { get; } = role;

    /// <summary>The index of the entity that has it, or -1 if the rows have only its key.</summary>
    public int Owner { get; } = owner;

    public required string[] SuffixedKeyAliases { get; init; }

    public required string[] SuffixedIndexAliases { get; init; }

    public required string[] SuffixedElementAliases { get; init; }

    public string? SuffixedIdentifierAlias { get; init; }

    public string Suffix => "";

    public static CollectionColumnNames Of(
        ICollectionPersister role,
        int owner,
        CollectionRows rows,
        Func<SqlExpression, string> nameOf
    ) =>
        new(role, owner)
        {
            SuffixedKeyAliases = [.. rows.OwnerKey.Select(nameOf)],
            SuffixedIndexAliases = [.. rows.Stored.Index.Select(nameOf)],
            SuffixedElementAliases = [.. rows.Stored.Element.Select(nameOf)],
            SuffixedIdentifierAlias = rows.Stored.RowId.Select(nameOf).SingleOrDefault(),
        };
}
