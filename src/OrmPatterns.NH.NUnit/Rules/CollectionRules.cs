using NHibernate;
using NHibernate.Engine;
using NHibernate.Mapping;

namespace OrmPatterns.NH.Verification;

/// <summary>The rules about collections.</summary>
internal static class CollectionRules
{
    public static void Check(MappedEntity entity, Report report)
    {
        var keys = entity.Model.CollectionKeys;
        var own = entity.Collections.Select(one => one.Member).ToHashSet();
        report.Errors(
            Rule.SharedCollectionKey,
            keys.Shared(entity.Model.Configuration).Where(fault => own.Contains(fault.Member))
        );
        foreach (var fault in keys.Guessed(entity.Model.Configuration).Where(fault => own.Contains(fault.Member)))
        {
            report.Warning(Rule.GuessedCollectionKey, fault.Member, fault.Cause, fault.Remedy);
        }

        foreach (var (collection, property, member) in entity.Collections)
        {
            if (!collection.IsLazy || collection.FetchMode == FetchMode.Join)
            {
                report.Warning(
                    Rule.EagerCollection,
                    member,
                    "It is loaded with every owner, also where nobody reads it.",
                    "Make it lazy, and name it in the fetch plan of the queries that need it."
                );
            }

            if (collection.Element is ManyToOne)
            {
                ManyToMany(entity, collection, property, member, report);
            }
            else if (collection.IsOneToMany && collection.IsMutable)
            {
                OneToMany(entity, collection, property, member, report);
            }
        }
    }

    private static void ManyToMany(
        MappedEntity entity,
        Collection collection,
        Property property,
        string member,
        Report report
    )
    {
        if (
            property.CascadeStyle.DoCascade(CascadingAction.Delete)
            && !((ManyToOne)collection.Element).ColumnIterator.OfType<Column>().Any(column => column.IsUnique)
        )
        {
            report.Error(
                Rule.DeleteOverManyToMany,
                member,
                "Deleting one owner deletes elements that other owners share.",
                "Cascade saves only; the links are deleted anyway."
            );
        }

        var other = entity.Model.Configuration.CollectionMappings.FirstOrDefault(one =>
            one != collection
            && one.Element is ManyToOne
            && one.CollectionTable == collection.CollectionTable
            && MappedEntity
                .NamesOf(one.Key.ColumnIterator)
                .SequenceEqual(MappedEntity.NamesOf(collection.Element.ColumnIterator))
        );
        var isWrittenByEntity = entity.Model.Configuration.ClassMappings.Any(one =>
            one.Table == collection.CollectionTable
            || one.JoinIterator.Any(join => join.Table == collection.CollectionTable)
        );
        if (collection is { IsInverse: false, IsMutable: true } && other is { IsInverse: false, IsMutable: true })
        {
            report.Error(
                Rule.TwoWayWithoutInverse,
                member,
                "Both sides write the link table, so each link is inserted twice.",
                "Mark one side as Inverse()."
            );
        }
        else if (
            collection is { IsInverse: true, IsMutable: true }
            && other is not { IsInverse: false }
            && !isWrittenByEntity
        )
        {
            report.Error(
                Rule.ChildrenNotSaved,
                member,
                "It is inverse, and no other side writes its link table, so what is added is never saved.",
                "Remove Inverse() on one side, or map it ReadOnly()."
            );
        }
    }

    private static void OneToMany(
        MappedEntity entity,
        Collection collection,
        Property property,
        string member,
        Report report
    )
    {
        var child = entity.ClassOf(collection.Element)!;
        var key = MappedEntity.NamesOf(collection.Key.ColumnIterator);
        var written = MappedEntity
            .Flatten(
                child.SubclassPropertyClosureIterator.Where(one => one.IsInsertable),
                Names.Short(child.EntityName)
            )
            .Where(one =>
                one.Property is { IsInsertable: true, Value: not (Component or Collection) }
                && MappedEntity.NamesOf(one.Property.ColumnIterator).Intersect(key).Any()
            )
            .ToList();
        var isInChildsId = MappedEntity.NamesOf(child.Key.ColumnIterator).Intersect(key).Any();
        var isRequired = isInChildsId || written.Exists(one => !one.Property.Value.IsNullable);
        if (
            !collection.IsInverse
            && collection.Key.IsUpdateable
            && written.Find(one => one.Property.Value is ManyToOne) is { Member: { } back }
        )
        {
            report.Warning(
                Rule.TwoWayWithoutInverse,
                member,
                $"Both it and {back} write the key, so each child takes an UPDATE after its INSERT.",
                $"Mark it as Inverse(), or map {back} with ReadOnly()."
            );
        }

        if (collection.IsInverse && written.Count == 0 && !isInChildsId)
        {
            report.Error(
                Rule.ChildrenNotSaved,
                member,
                $"It is inverse, and no member of {Names.Short(child.EntityName)} writes its key {string.Join(", ", collection.Key.ColumnIterator.Select(column => column.Text))}.",
                "Give the collection and the child's reference the same column, or remove Inverse()."
            );
        }
        else if (
            !property.CascadeStyle.DoCascade(CascadingAction.SaveUpdate)
            && !property.CascadeStyle.DoCascade(CascadingAction.Persist)
            && (
                property.CascadeStyle.DoCascade(CascadingAction.Delete)
                || (written.Count == 0 && !isInChildsId)
                || (isRequired && !HasAnotherOwner(entity, child))
            )
            && CanBeAddedTo(entity, property)
        )
        {
            report.Warning(
                Rule.ChildrenNotSaved,
                member,
                "It does not cascade saves, so a new child that is only added to it is not stored.",
                "Add Cascade.AllDeleteOrphan(), or map it ReadOnly()."
            );
        }
    }

    private static bool HasAnotherOwner(MappedEntity entity, PersistentClass child) =>
        entity
            .Model.Configuration.ClassMappings.SelectMany(owner => owner.PropertyIterator)
            .Any(property =>
                property.Value is Collection other
                && entity.ClassOf(other.Element) == child
                && property.CascadeStyle.DoCascade(CascadingAction.SaveUpdate)
            );

    private static bool CanBeAddedTo(MappedEntity entity, Property property) =>
        property.PropertyAccessorName is not ("noop" or "none")
        && (
            entity.Class.MappedClass?.GetProperties().FirstOrDefault(one => one.Name == property.Name)?.PropertyType
                is not { IsGenericType: true } type
            || type.GetMethod("Add") is not null
            || type.GetInterfaces().Any(face => face.GetMethod("Add") is not null)
        );
}
