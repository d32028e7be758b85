using NHibernate.Engine;
using NHibernate.Persister.Entity;
using NHibernate.Proxy;

namespace OrmPatterns.NH.Features.Associations;

/// <summary>The elements of one many-to-many collection, indexed so that a flush can add many links without a search for each.</summary>
internal sealed class LinkedEntities(IEntityPersister persister, ISessionImplementor session)
{
    private readonly HashSet<object> _objects = new(ReferenceEqualityComparer.Instance);
    private readonly HashSet<EntityKey> _keys = [];

    /// <summary>Returns false if the collection has that entity already, perhaps as a proxy or a copy.</summary>
    public bool Add(object entity)
    {
        var isNewObject = _objects.Add(entity);
        var isNewKey = KeyOf(entity) is not { } key || _keys.Add(key);
        return isNewObject && isNewKey;
    }

    public bool Contains(object entity) =>
        _objects.Contains(entity) || (KeyOf(entity) is { } key && _keys.Contains(key));

    private EntityKey? KeyOf(object entity)
    {
        if (entity is INHibernateProxy proxy)
        {
            return session.GenerateEntityKey(proxy.HibernateLazyInitializer.Identifier, persister);
        }

        // A collection may also hold entities of classes that the owner's class is not among.
        if (!persister.IsInstance(entity) || ForeignKeys.IsTransientFast(persister.EntityName, entity, session) == true)
        {
            return null;
        }

        return persister.GetIdentifier(entity) is { } id ? session.GenerateEntityKey(id, persister) : null;
    }
}

/// <summary>The index of each collection that the current flush has added links to.</summary>
internal sealed class LinkIndexes() : Dictionary<object, LinkedEntities>(ReferenceEqualityComparer.Instance);
