using System.Runtime.CompilerServices;
using NHibernate.Collection;
using NHibernate.Engine;
using NHibernate.Persister.Collection;
using NHibernate.Type;

namespace OrmPatterns.NH.Mapping;

/// <summary>Makes NHibernate use the library's bags, lists, sets and dictionaries.</summary>
internal sealed class CollectionTypes : DefaultCollectionTypeFactory
{
    /// <summary>
    /// Sets the process-wide factory of collection types. If another is in use already, NHibernate's own collections
    /// stay.
    /// </summary>
    public static void Install()
    {
        try
        {
            if (
                NHibernate.Cfg.Environment.BytecodeProvider
                is NHibernate.Bytecode.IInjectableCollectionTypeFactoryClass provider
            )
            {
                provider.SetCollectionTypeFactoryClass(typeof(CollectionTypes));
            }
        }
        catch (InvalidOperationException)
        {
            // NHibernate has made its factory already, and allows no other.
        }
    }

    /// <summary>
    /// Gives bag persisters NHibernate's own bag type again. NHibernate refuses to join two bags, which would
    /// multiply their elements, but knows a bag only by its exact class.
    /// </summary>
    public static void ShowBags(ISessionFactoryImplementor factory)
    {
        foreach (var role in factory.GetAllCollectionMetadata().Values.OfType<AbstractCollectionPersister>())
        {
            var type = role.CollectionType;
            if (type.GetType().IsGenericType && type.GetType().GetGenericTypeDefinition() == typeof(BagType<>))
            {
                TypeOf(role) = (CollectionType)
                    Activator.CreateInstance(type.GetType().BaseType!, type.Role, type.LHSPropertyName)!;
            }
        }
    }

    public override CollectionType Bag<T>(string role, string propertyRef) => new BagType<T>(role, propertyRef);

    public override CollectionType List<T>(string role, string propertyRef) => new ListType<T>(role, propertyRef);

    public override CollectionType Set<T>(string role, string propertyRef) => new SetType<T>(role, propertyRef);

    public override CollectionType Map<TKey, TValue>(string role, string propertyRef) =>
        new MapType<TKey, TValue>(role, propertyRef);

    [UnsafeAccessor(UnsafeAccessorKind.Field, Name = "collectionType")]
    private static extern ref CollectionType TypeOf(AbstractCollectionPersister role);

    [Serializable]
    private sealed class BagType<T>(string role, string propertyRef) : GenericBagType<T>(role, propertyRef)
    {
        public override IPersistentCollection Instantiate(
            ISessionImplementor session,
            ICollectionPersister persister,
            object key
        ) => new LazyBag<T>(session);

        public override IPersistentCollection Wrap(ISessionImplementor session, object collection) =>
            new LazyBag<T>(session, (IEnumerable<T>)collection);
    }

    [Serializable]
    private sealed class ListType<T>(string role, string propertyRef) : GenericListType<T>(role, propertyRef)
    {
        public override IPersistentCollection Instantiate(
            ISessionImplementor session,
            ICollectionPersister persister,
            object key
        ) => new LazyList<T>(session);

        public override IPersistentCollection Wrap(ISessionImplementor session, object collection) =>
            new LazyList<T>(session, (IList<T>)collection);
    }

    [Serializable]
    private sealed class SetType<T>(string role, string propertyRef) : GenericSetType<T>(role, propertyRef)
    {
        public override IPersistentCollection Instantiate(
            ISessionImplementor session,
            ICollectionPersister persister,
            object key
        ) => new LazySet<T>(session);

        public override IPersistentCollection Wrap(ISessionImplementor session, object collection) =>
            collection is ISet<T> set ? new LazySet<T>(session, set) : base.Wrap(session, collection);
    }

    [Serializable]
    private sealed class MapType<TKey, TValue>(string role, string propertyRef)
        : GenericMapType<TKey, TValue>(role, propertyRef)
    {
        public override IPersistentCollection Instantiate(
            ISessionImplementor session,
            ICollectionPersister persister,
            object key
        ) => new LazyMap<TKey, TValue>(session);

        public override IPersistentCollection Wrap(ISessionImplementor session, object collection) =>
            new LazyMap<TKey, TValue>(session, (IDictionary<TKey, TValue>)collection);
    }
}
