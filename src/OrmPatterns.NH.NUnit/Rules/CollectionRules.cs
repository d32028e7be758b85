using NHibernate;
using NHibernate.Engine;
using NHibernate.Mapping;
using OrmPatterns.NH.Mapping;

namespace OrmPatterns.NH.Verification;

/// <summary>The rules about collections.</summary>
internal static class CollectionRules
{
    public static void Check(MappedEntity entity, Report report)
    {
        var keys = entity.Model.CollectionKeys;
        var ownMembers = entity.Collections.Select(mapped => mapped.Member).ToHashSet();
        report.Errors(
            Rule.SharedCollectionKey,
            keys.Shared(entity.Model.Configuration).Where(fault => ownMembers.Contains(fault.Member))
        );
        foreach (
            var fault in keys.Guessed(entity.Model.Configuration).Where(fault => ownMembers.Contains(fault.Member))
        )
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
                CheckManyToMany(entity, collection, property, member, report);
            }
            else if (collection.IsOneToMany && collection.IsMutable)
            {
                CheckOneToMany(entity, collection, property, member, report);
            }
        }
    }

    private static void CheckManyToMany(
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

        var other = entity.Model.Configuration.CollectionMappings.FirstOrDefault(candidate =>
            candidate != collection
            && candidate.Element is ManyToOne
            && candidate.CollectionTable.IsSameAs(collection.CollectionTable)
            && MappedEntity.HaveSameNames(candidate.Key.ColumnIterator, collection.Element.ColumnIterator)
        );
        var isWrittenByEntity = entity.Model.Configuration.EntitiesIn(collection.CollectionTable).Any();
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

    private static void CheckOneToMany(
        MappedEntity entity,
        Collection collection,
        Property property,
        string member,
        Report report
    )
    {
        var child = entity.ClassOf(collection.Element)!;
        var key = MappedEntity.NamesOf(collection.Key.ColumnIterator);
        var insertable = child.SubclassPropertyClosureIterator.Where(childProperty => childProperty.IsInsertable);
        var keyWriters = MappedEntity
            .Flatten(insertable, Names.Short(child.EntityName))
            .Where(childMember =>
                childMember.Property is { IsInsertable: true, Value: not (Component or Collection) }
                && MappedEntity.NamesOf(childMember.Property.ColumnIterator).Intersect(key).Any()
            )
            .ToList();
        var isInChildsId = MappedEntity.NamesOf(child.Key.ColumnIterator).Intersect(key).Any();
        var isRequired = isInChildsId || keyWriters.Exists(childMember => !childMember.Property.Value.IsNullable);
        if (
            !collection.IsInverse
            && collection.Key.IsUpdateable
            && keyWriters.Find(childMember => childMember.Property.Value is ManyToOne) is { Member: { } back }
        )
        {
            report.Warning(
                Rule.TwoWayWithoutInverse,
                member,
                $"Both it and {back} write the key, so each child takes an UPDATE after its INSERT.",
                $"Mark it as Inverse(), or map {back} with ReadOnly()."
            );
        }

        if (collection.IsInverse && keyWriters.Count == 0 && !isInChildsId)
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
                || (keyWriters.Count == 0 && !isInChildsId)
                || (isRequired && !HasAnotherOwner(entity, child))
            )
            && CanBeAddedTo(entity, property)
        )
        {
            report.Warning(
                Rule.ChildrenNotSaved,
                member,
                "It does not cascade saves, so a new child that is only added to it is not stored.",
                "Cascade saves, as with Cascade.SaveUpdate() or Cascade.All(), or map it ReadOnly()."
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

    private static bool CanBeAddedTo(MappedEntity entity, Property property)
    {
        if (property.IsQueryOnly())
        {
            return false;
        }

        var declared = entity
            .Class.MappedClass?.GetProperties()
            .FirstOrDefault(candidate => candidate.Name == property.Name);
        if (declared?.PropertyType is not { IsGenericType: true } type)
        {
            return true;
        }

        return type.GetMethod("Add") is not null
            || type.GetInterfaces().Any(contract => contract.GetMethod("Add") is not null);
    }
}
