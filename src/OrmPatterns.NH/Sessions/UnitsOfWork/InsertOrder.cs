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
    // A child of a one-way collection holds its owner's id, in a member that the application does not see.
    private readonly ILookup<string, string> _owners = configuration
        .ClassMappings.SelectMany(
            entity => entity.PropertyClosureIterator.OfType<Backref>(),
            (entity, key) => (entity, key)
        )
        .ToLookup(
            pair => pair.entity.EntityName,
            pair => configuration.GetClassMapping(pair.key.EntityName).RootClazz.EntityName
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
        var referred = new List<string>();
        foreach (var insert in inserts)
        {
            var persister = insert.Persister;
            referred.Clear();
            referred.AddRange(_owners[persister.EntityName]);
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
            if (batch < 0 || referred.Exists(root => lastOfHierarchy.GetValueOrDefault(root) > batch))
            {
                batch = batches.Count;
                batches.Add([]);
                lastOfClass[persister] = batch;
                lastOfHierarchy[persister.RootEntityName] = batch;
            }

            batches[batch].Add(insert);
        }

        inserts.Clear();
        batches.ForEach(inserts.AddRange);
    }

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
