using FluentNHibernate.MappingModel;
using FluentNHibernate.Visitors;
using NHibernate.Cfg;
using NHibernate.Mapping;
using CollectionMapping = FluentNHibernate.MappingModel.Collections.CollectionMapping;

namespace OrmPatterns.NH.Mapping;

/// <summary>The collections whose key column Fluent has chosen, and what can go wrong with that choice.</summary>
internal sealed class CollectionKeys : DefaultMappingModelVisitor
{
    private readonly HashSet<(Type Owner, string Member)> _chosen = [];

    /// <summary>
    /// Records the collection if Fluent chose its key. This changes Fluent's model, so it must run after the XML is
    /// written.
    /// </summary>
    public override void ProcessCollection(CollectionMapping mapping)
    {
        // Fluent shows only the columns of the highest layer, so this one shows unless the map names its own.
        var probe = new ColumnMapping(nameof(CollectionKeys));
        mapping.Key.AddColumn(Layer.Conventions, probe);
        if (mapping.Key.Columns.Contains(probe))
        {
            _chosen.Add((mapping.ContainingEntityType, mapping.Name));
        }
    }

    /// <summary>Collections of one entity that have the same rows, so that each would show the elements of the other.</summary>
    public IEnumerable<MappingFault> Shared(Configuration configuration)
    {
        foreach (var alike in configuration.CollectionMappings.Where(IsChosen).GroupBy(RowsOf))
        {
            foreach (var second in alike)
            {
                var first = alike
                    .TakeWhile(other => other != second)
                    .FirstOrDefault(other => ShareAnOwner(other, second));
                if (first is not null)
                {
                    yield return new MappingFault(
                        NameOf(second),
                        $"{NameOf(first)} and {NameOf(second)} both default to the key {KeyOf(second)}, so each would show the elements of the other.",
                        second.IsOneToMany ? "Give each its own KeyColumn." : "Give each its own Table."
                    );
                }
            }
        }
    }

    /// <summary>Warnings of collections that both write the same rows, and differ only in their order or the class of their elements.</summary>
    public IEnumerable<string> Overlapping(Configuration configuration)
    {
        var writers = configuration
            .CollectionMappings.Where(collection =>
                collection is { IsInverse: false, IsMutable: true, Where: null or "", ManyToManyWhere: null or "" }
            )
            .Where(IsChosen);
        return from alike in writers.GroupBy(KeyOf)
            from second in alike
            from first in alike.TakeWhile(other => other != second)
            where ShareAnOwner(first, second) && ShareElements(first, second) && !RowsOf(first).Equals(RowsOf(second))
            select $"{NameOf(first)} and {NameOf(second)} both default to the key {KeyOf(second)}, so each shows and removes elements of the other. "
                + "Give each its own KeyColumn or Table, or name the same one if they are to share it.";
    }

    /// <summary>Inverse collections whose element refers to the owner more than once.</summary>
    public IEnumerable<MappingFault> Guessed(Configuration configuration)
    {
        var inverse = configuration.CollectionMappings.Where(collection =>
            collection.IsInverse && IsChosen(collection)
        );
        foreach (var collection in inverse)
        {
            var references = ((collection.Element as OneToMany)?.AssociatedClass.PropertyClosureIterator ?? [])
                .Where(property =>
                    property.Value is ManyToOne { HasFormula: false } reference
                    && MappingModel.IsKindOf(
                        collection.Owner,
                        configuration.GetClassMapping(reference.ReferencedEntityName)
                    )
                )
                .ToList();
            if (references.Count > 1)
            {
                yield return new MappingFault(
                    NameOf(collection),
                    $"The key of {NameOf(collection)} was guessed to be {KeyOf(collection)}, among the references {string.Join(", ", references.Select(property => property.Name))}.",
                    "Name it with KeyColumn."
                );
            }
        }
    }

    private static string NameOf(Collection collection) =>
        Names.Short(collection.OwnerEntityName) + collection.Role[collection.OwnerEntityName.Length..];

    private static string KeyOf(Collection collection) =>
        string.Join(
            ", ",
            collection.Key.ColumnIterator.Select(column => $"{collection.CollectionTable.Name}.{column.Text}")
        );

    /// <summary>
    /// A key that is equal for collections with the same rows. Another condition, order, index or way of loading makes it
    /// differ, since such rows are shared on purpose.
    /// </summary>
    private static object RowsOf(Collection collection) =>
        (
            KeyOf(collection),
            (collection.Element as OneToMany)?.ReferencedEntityName
                ?? string.Join(',', collection.Element.ColumnIterator.Select(column => column.Text)),
            collection.Where,
            collection.ManyToManyWhere,
            collection.OrderBy,
            collection.ManyToManyOrdering,
            collection.IsInverse && collection.ExtraLazy,
            collection.IsInverse && collection.IsIndexed ? collection.Role : null,
            string.Join(',', collection.FilterMap.Concat(collection.ManyToManyFilterMap)),
            collection.IsInverse,
            collection.IsMutable ? null : collection.Role
        );

    private static bool ShareAnOwner(Collection first, Collection second) =>
        MappingModel.IsKindOf(first.Owner, second.Owner) || MappingModel.IsKindOf(second.Owner, first.Owner);

    private static bool ShareElements(Collection first, Collection second) =>
        first.Element is OneToMany { AssociatedClass: var one }
        && second.Element is OneToMany { AssociatedClass: var other }
            ? MappingModel.IsKindOf(one, other) || MappingModel.IsKindOf(other, one)
            : first.Element.ColumnIterator.SequenceEqual(second.Element.ColumnIterator);

    /// <summary>The class that has the collection as a member: its entity, or a component of that.</summary>
    private static Type HolderOf(Collection collection)
    {
        var isInComponent = collection.Role.LastIndexOf('.') > collection.OwnerEntityName.Length;
        if (!isInComponent)
        {
            return collection.Owner.MappedClass;
        }

        var holders = MappedMember.Of(collection.Owner).Where(member => member.Value == collection);
        return holders.FirstOrDefault()?.Holder ?? collection.Owner.MappedClass;
    }

    private bool IsChosen(Collection collection) =>
        _chosen.Contains((collection.Owner.MappedClass, Names.Short(collection.Role)))
        || _chosen.Contains((HolderOf(collection), Names.Short(collection.Role)));
}
