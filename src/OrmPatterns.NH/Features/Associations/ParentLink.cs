using NHibernate;
using NHibernate.Engine;
using NHibernate.Mapping;
using OrmPatterns.NH.Mapping;
using OrmPatterns.NH.Querying;

namespace OrmPatterns.NH.Features.Associations;

/// <summary>The members of a child that write the key of an inverse collection: a reference to the parent, or the parent's id.</summary>
internal sealed class ParentLink
{
    private readonly MappedMember _collection;
    private readonly Collection _mapping;

    // The plain member that writes each column of the key. Null for a column that is a part of the child's id, or that
    // nothing writes.
    private readonly MappedMember?[] _keyMembers;
    private readonly bool _hasNoWriter;

    private ParentLink(MappingModel model, MappedMember collection, Collection mapping)
    {
        _collection = collection;
        _mapping = mapping;
        var key = mapping.Key.ColumnIterator.ToList();
        var child = ((OneToMany)mapping.Element).AssociatedClass;
        var writers = MappedMember
            .Of(child)
            .Where(member => member.IsWritten && member.Value is not Collection)
            .ToList();

        Reference = writers.Find(member =>
            RefersToOwner(model, member.Value, mapping) && !key.Except(member.Value.ColumnIterator).Any()
        );
        _keyMembers =
        [
            .. key.Select(column =>
                writers.Find(member =>
                    !member.IsKey
                    && member.Value is not (ToOne or Any)
                    && member.Value.ColumnIterator.SequenceEqual([column])
                )
            ),
        ];

        _hasNoWriter =
            child is { HasPocoRepresentation: true, IsMutable: true }
            && child.Table.IsPhysicalTable
            && !key.Intersect(WrittenColumns(model, child, mapping)).Any();
    }

    /// <summary>The child's reference to the parent. Null if the child holds only the parent's id.</summary>
    public MappedMember? Reference { get; }

    public static ParentLink Of(MappingModel model, MappedMember collection, Collection mapping) =>
        new(model, collection, mapping);

    /// <summary>Whether the child names a parent, and it is another than this one.</summary>
    public bool LeadsElsewhere(object child, object parent, ISessionImplementor session) =>
        Reference?.Get(child) is { } current && !IsSame(current, parent, session);

    /// <summary>Gives a child that names no parent this one. It needs no id, and so can run before the parent is saved.</summary>
    public void Fill(object child, object parent)
    {
        if (Reference is { IsKey: false } && Reference.Get(child) is null)
        {
            Reference.Set(child, parent);
        }
    }

    /// <summary>Makes a child that was added to the collection name its parent, unless the application has set that itself.</summary>
    public void PointAtParent(object child, object parent, ISessionImplementor session)
    {
        if (_hasNoWriter)
        {
            UnwrittenLinks.Add(session, _collection, parent, child);
            return;
        }

        var entry = session.PersistenceContext.GetEntry(child);
        if (entry?.Status is Status.Deleted or Status.Gone)
        {
            return;
        }

        if (Reference is null)
        {
            PointById(child, entry, parent, session);
            return;
        }

        Fill(child, parent);
        if (!Reference.IsKey && Reference.Get(child) is null)
        {
            throw new HibernateException(
                $"A child was added to {_collection.Name}, and the component that holds {Reference.Name} is null. Set that reference."
            );
        }

        var isUnchanged =
            entry?.LoadedState is not null && IsSame(Reference.GetStored(child, entry), Reference.Get(child), session);
        if (isUnchanged && !Reference.IsKey && LeadsElsewhere(child, parent, session))
        {
            Reference.Set(child, parent);
        }
    }

    /// <summary>The columns that the child's members and id write, or other collections in the same table.</summary>
    private static IEnumerable<ISelectable> WrittenColumns(
        MappingModel model,
        PersistentClass child,
        Collection mapping
    )
    {
        var members = child
            .SubclassClosureIterator.SelectMany(MappedMember.Of)
            .Where(member => member.IsWritten)
            .Select(member => member.Value);
        var collectionKeys = model
            .Configuration.CollectionMappings.Where(other =>
                !other.IsInverse && other.CollectionTable.IsSameAs(mapping.CollectionTable)
            )
            .Select(other => other.Key);
        return members.Concat(collectionKeys).Append(child.Key).SelectMany(value => value.ColumnIterator);
    }

    private static bool RefersToOwner(MappingModel model, IValue value, Collection mapping) =>
        value is Any
        || (
            value is ManyToOne reference
            && MappingModel.IsKindOf(mapping.Owner, model.Configuration.GetClassMapping(reference.ReferencedEntityName))
        );

    private bool IsSame(object? first, object? other, ISessionImplementor session)
    {
        if (ReferenceEquals(first, other) || first is null || other is null)
        {
            return ReferenceEquals(first, other);
        }

        var owner = NHibernateUtil.Entity(_mapping.Owner.RootClazz.EntityName);
        return owner.ReturnedClass.IsInstanceOfType(first)
            && owner.ReturnedClass.IsInstanceOfType(other)
            && owner.IsEqual(first, other, session.Factory);
    }

    private void PointById(object child, EntityEntry? entry, object parent, ISessionImplementor session)
    {
        var role = session.Factory.GetCollectionPersister(_mapping.Role);
        var key = new KeyParts(role.KeyType, session.Factory).Split(role.CollectionType.GetKeyOfOwner(parent, session));
        foreach (var (member, part) in _keyMembers.Zip(key))
        {
            if (member is null || !member.Type.ReturnedClass.IsInstanceOfType(part))
            {
                continue;
            }

            var current = member.Get(child);
            var isUnset =
                current is null
                || (current is ValueType && current.Equals(Activator.CreateInstance(current.GetType())));
            if (isUnset || (entry?.LoadedState is not null && Equals(current, member.GetStored(child, entry))))
            {
                member.Set(child, part);
            }
        }
    }
}
