using NHibernate.Action;
using NHibernate.Cfg;
using NHibernate.Engine;
using NHibernate.Mapping;
using NHibernate.Persister.Entity;
using NHibernate.Type;

namespace OrmPatterns.NH.Sessions.UnitsOfWork;

/// <summary>
/// Groups the inserts of a flush by class, so that they go in batches. An insert never moves ahead of a class that it refers to.
/// NHibernate's <c>order_inserts</c> misses the references in components and ids.
/// </summary>
internal sealed class InsertOrder(Configuration configuration)
{
    // A child needs its owner's row, also where it has no reference back to the owner.
    private readonly ILookup<string, string> _owners = configuration
        .CollectionMappings.Where(collection => collection.IsOneToMany)
        .ToLookup(
            collection => ((OneToMany)collection.Element).AssociatedClass.RootClazz.EntityName,
            collection => collection.Owner.RootClazz.EntityName
        );

    public void Sort(List<AbstractEntityInsertAction> inserts, ISessionImplementor session)
    {
        if (inserts.Count < 3 || inserts.TrueForAll(insert => insert.Persister == inserts[0].Persister))
        {
            return;
        }

        var batches = new List<List<AbstractEntityInsertAction>>();
        var lastOfClass = new Dictionary<IEntityPersister, int>();
        var lastOfHierarchy = new Dictionary<string, int>();
        var lastOfId = new Dictionary<object, int>();
        var referred = new List<string>();
        foreach (var insert in inserts)
        {
            var persister = insert.Persister;
            referred.Clear();
            referred.AddRange(_owners[persister.RootEntityName]);
            var compositeId = persister.IdentifierType.IsComponentType ? insert.Id : null;
            AddReferred(persister.IdentifierType, compositeId, referred, session);
            for (var i = 0; i < insert.State.Length; i++)
            {
                var type = persister.PropertyTypes[i];
                if (persister.PropertyInsertability[i] || type is OneToOneType)
                {
                    AddReferred(type, insert.State[i], referred, session);
                }
            }

            var batch = lastOfClass.GetValueOrDefault(persister, -1);
            var refersToLaterBatch =
                referred.Exists(root => lastOfHierarchy.GetValueOrDefault(root) > batch)
                || PlainValuesOf(insert).Any(value => lastOfId.GetValueOrDefault(value) > batch);
            if (batch < 0 || refersToLaterBatch)
            {
                batch = batches.Count;
                batches.Add([]);
                lastOfClass[persister] = batch;
                lastOfHierarchy[persister.RootEntityName] = batch;
            }

            batches[batch].Add(insert);
            if (AsKey(insert.Id) is { } id)
            {
                lastOfId[id] = Math.Max(batch, lastOfId.GetValueOrDefault(id));
            }
        }

        inserts.Clear();
        batches.ForEach(inserts.AddRange);
    }

    /// <summary>A member that is mapped as a plain value may be a foreign key all the same.</summary>
    private static IEnumerable<object> PlainValuesOf(AbstractEntityInsertAction insert)
    {
        var idParts = insert.Persister.IdentifierType is ComponentType id ? id.GetPropertyValues(insert.Id) : [];
        return insert.State.Concat(idParts).Select(AsKey).OfType<object>();
    }

    private static object? AsKey(object? value) =>
        value switch
        {
            int number => (long)number,
            long or Guid or string => value,
            _ => null,
        };

    /// <summary>Adds the root entity name of each class that the value refers to.</summary>
    private static void AddReferred(IType type, object? value, List<string> roots, ISessionImplementor session)
    {
        switch (type)
        {
            case not null when value is null:
            case OneToOneType { IsNullable: true }:
                break;
            case EntityType reference:
                roots.Add(session.Factory.GetEntityPersister(reference.GetAssociatedEntityName()).RootEntityName);
                break;
            case AnyType:
                roots.Add(session.Factory.GetEntityPersister(session.BestGuessEntityName(value)).RootEntityName);
                break;
            case ComponentType component:
                foreach (var (part, partValue) in component.Subtypes.Zip(component.GetPropertyValues(value)))
                {
                    AddReferred(part, partValue, roots, session);
                }

                break;
        }
    }
}
