using NHibernate;
using NHibernate.Type;

namespace OrmPatterns.NH.Querying;

/// <summary>Adds the columns of an entity to a statement, with those of all that is fetched by a join.</summary>
internal sealed class EntityResults(ResultLevel level)
{
    private readonly Scope _scope = level.Scope;
    private bool _joinsCollection;

    /// <summary>Adds the entity to the statement, and returns the index of its slot.</summary>
    /// <param name="entity">The entity.</param>
    /// <param name="mayRepeatRows">Whether the result is this entity alone, and has no limit, so that a join can do no harm.</param>
    public int Add(EntityNode entity, bool mayRepeatRows)
    {
        var request = entity.View.Fetch;
        var plan = FetchTree.OfSteps(_scope.Context.Catalog.Entity(entity.View.Class.EntityName).Model, request.Paths);
        var collections = plan.Root.CountCollections();
        var table = _scope.TableOf(entity);
        _joinsCollection =
            mayRepeatRows
            && request.MayJoinCollection
            && collections == 1
            && level.Query.IsIdentifiedBy(table.Key)
            && _scope.Context.Locks.Count == 0;

        var place = Add(table, plan.Root, request.AllLazyProperties, owner: null);
        var slot = level.Add(new Slot(NHibernateUtil.Entity(entity.Entity.Persister.EntityName), [], place));
        if (!_joinsCollection && (collections > 0 || !request.MayJoinCollection))
        {
            level.Fetches.Add((slot, plan));
        }

        return slot;
    }

    private int Add(TableNode table, FetchNode fetch, bool allLazyProperties, (int Index, EntityType Reference)? owner)
    {
        var entity = table.Entity;
        string[] key = [.. table.Key.Select(level.NameOf)];
        var properties = entity
            .Mapping.SubclassPropertyClosureIterator.Where(property => property.IsSelectable)
            .ToLookup(IsLazy);
        var wanted = properties[true]
            .Where(property =>
                allLazyProperties || fetch.Children.Exists(child => child.Step!.Member.Name == property.Name)
            )
            .ToList();
        var names = new Dictionary<NHibernate.Mapping.Property, string[]>(ReferenceEqualityComparer.Instance);
        var selected = properties[false].Concat(wanted).Select(entity.Of);
        foreach (var property in selected.Where(property => !property.IsDeferred))
        {
            names[property.Mapping] = [.. _scope.ColumnsOf(table, property).Select(level.NameOf)];
        }

        level.Layout.Entities.Add(
            new EntityColumnNames(entity, names)
            {
                SuffixedKeyAliases = key,
                SuffixedDiscriminatorAlias = entity.Persister.HasSubclasses ? level.NameOf(table.Discriminator) : null,
                Lock = _scope.Context.RowLocks.Contains(table.Alias)
                    ? LockMode.None
                    : _scope.Context.Locks.GetValueOrDefault(table.Alias, LockMode.None),
                LazyProperties = [.. wanted.Select(property => property.Name)],
                Owner = owner,
            }
        );
        var place = level.Layout.Entities.Count - 1;
        Fetch(table, fetch, place);
        return place;

        // A class that cannot have a proxy loads its lazy properties at once.
        bool IsLazy(NHibernate.Mapping.Property property) =>
            property.IsLazy
            && entity
                .Classes.Where(mappedClass => mappedClass.PropertyClosureIterator.Contains(property))
                .All(mappedClass =>
                    _scope.Context.Factory.GetEntityPersister(mappedClass.EntityName).HasLazyProperties
                );
    }

    private void Fetch(RowNode holder, FetchNode fetch, int owner)
    {
        foreach (var child in fetch.Children)
        {
            switch (_scope.Resolve(Members.Access(holder, child.Step!.Member)))
            {
                case EntityNode target when child.Step.Type is EntityType reference:
                    Add(_scope.TableOf(target), child, allLazyProperties: false, (owner, reference));
                    break;
                case ComponentNode component:
                    Fetch(component, child, owner);
                    break;
                case CollectionNode collection when _joinsCollection:
                    Join(collection, child, owner);
                    break;
            }
        }
    }

    private void Join(CollectionNode collection, FetchNode fetch, int owner)
    {
        var rows = _scope.RowsOf(collection.Role, collection.Type, collection.Description);
        var elements = rows.Query;
        elements.Select.Where.Insert(0, References.KeysMatch(rows.OwnerKey, collection.OwnerKey));
        elements.Element = rows.Value;
        var table = _scope.Attach(elements, JoinKind.Left);
        level.Layout.Collections.Add(
            CollectionColumnNames.Of(collection.Role.Persister, owner, rows, column =>
                level.NameOf(table.Column(column))
            )
        );

        if (collection.Role.Persister is { HasOrdering: true } or { HasManyToManyOrdering: true })
        {
            level.Query.MakeOrderStable();
            level.Query.Order = [.. level.Query.Order, .. elements.Order];
            level.Query.IsOrderImplicit = false;
        }

        level.Query.Identity = null;
        if (elements.Element is EntityNode element)
        {
            Add(_scope.TableOf(element), fetch, allLazyProperties: false, owner: null);
        }
        else
        {
            Fetch((RowNode)elements.Element, fetch, owner: -1);
        }
    }
}
