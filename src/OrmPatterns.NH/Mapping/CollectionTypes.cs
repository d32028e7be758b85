using System.Runtime.CompilerServices;
using NHibernate;
using NHibernate.Collection;
using NHibernate.Collection.Generic;
using NHibernate.Engine;
using NHibernate.Persister.Collection;
using NHibernate.Type;

namespace OrmPatterns.NH.Mapping;

/// <summary>NHibernate's bags, lists and sets, except that one which can no longer load says what to do.</summary>
internal sealed class DetachedCollections : DefaultCollectionTypeFactory
{
    /// <summary>The factory is one for the process. Where another is in use already, NHibernate's own message stays.</summary>
    public static void Install()
    {
        try
        {
            if (
                NHibernate.Cfg.Environment.BytecodeProvider
                is NHibernate.Bytecode.IInjectableCollectionTypeFactoryClass provider
            )
            {
                provider.SetCollectionTypeFactoryClass(typeof(DetachedCollections));
            }
        }
        catch (InvalidOperationException) { }
    }

    public override CollectionType Bag<T>(string role, string propertyRef) => new BagType<T>(role, propertyRef);

    public override CollectionType List<T>(string role, string propertyRef) => new ListType<T>(role, propertyRef);

    public override CollectionType Set<T>(string role, string propertyRef) => new SetType<T>(role, propertyRef);

    /// <summary>NHibernate refuses to join two bags, which would multiply their elements, but knows a bag only by its exact class.</summary>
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

    private static bool Check(AbstractPersistentCollection collection, bool isConnected)
    {
        if (collection.WasInitialized || isConnected)
        {
            return true;
        }

        var role = collection.Role ?? "A collection";
        var failure = new LazyInitializationException(
            $"{string.Join('.', role.Split('.', '+').TakeLast(2))} was not loaded, and its entity has left its unit of work. "
                + "Load it there with a fetch plan, or find the entity again in this unit."
        );

        // The constructor that takes these would put the id, which is data, into the message and the log.
        EntityNameOf(failure) = NHibernate.Util.StringHelper.Qualifier(role);
        EntityIdOf(failure) = collection.Key;
        throw failure;
    }

    [UnsafeAccessor(UnsafeAccessorKind.Field, Name = "collectionType")]
    private static extern ref CollectionType TypeOf(AbstractCollectionPersister role);

    [UnsafeAccessor(UnsafeAccessorKind.Field, Name = "<EntityName>k__BackingField")]
    private static extern ref string EntityNameOf(LazyInitializationException failure);

    [UnsafeAccessor(UnsafeAccessorKind.Field, Name = "<EntityId>k__BackingField")]
    private static extern ref object EntityIdOf(LazyInitializationException failure);

    [Serializable]
    private sealed class BagType<T>(string role, string propertyRef) : GenericBagType<T>(role, propertyRef)
    {
        public override IPersistentCollection Instantiate(
            ISessionImplementor session,
            ICollectionPersister persister,
            object key
        ) => new LazyBag<T>(session);
    }

    [Serializable]
    private sealed class ListType<T>(string role, string propertyRef) : GenericListType<T>(role, propertyRef)
    {
        public override IPersistentCollection Instantiate(
            ISessionImplementor session,
            ICollectionPersister persister,
            object key
        ) => new LazyList<T>(session);
    }

    [Serializable]
    private sealed class SetType<T>(string role, string propertyRef) : GenericSetType<T>(role, propertyRef)
    {
        public override IPersistentCollection Instantiate(
            ISessionImplementor session,
            ICollectionPersister persister,
            object key
        ) => new LazySet<T>(session);
    }

    [Serializable]
    private sealed class LazyBag<T>(ISessionImplementor session) : PersistentGenericBag<T>(session)
    {
        protected override bool ReadSize() => (CachedSize >= 0 || Check(this, IsConnectedToSession)) && base.ReadSize();

        protected override bool? ReadElementExistence<TItem>(TItem element, out bool? existsInDb)
        {
            Check(this, IsConnectedToSession);
            return base.ReadElementExistence(element, out existsInDb);
        }

        protected override void Initialize(bool writing)
        {
            Check(this, IsConnectedToSession);
            base.Initialize(writing);
        }
    }

    [Serializable]
    private sealed class LazyList<T>(ISessionImplementor session) : PersistentGenericList<T>(session)
    {
        protected override bool ReadSize() => (CachedSize >= 0 || Check(this, IsConnectedToSession)) && base.ReadSize();

        protected override bool? ReadElementExistence<TItem>(TItem element, out bool? existsInDb)
        {
            Check(this, IsConnectedToSession);
            return base.ReadElementExistence(element, out existsInDb);
        }

        protected override void Initialize(bool writing)
        {
            Check(this, IsConnectedToSession);
            base.Initialize(writing);
        }
    }

    [Serializable]
    private sealed class LazySet<T>(ISessionImplementor session) : PersistentGenericSet<T>(session)
    {
        protected override bool ReadSize() => (CachedSize >= 0 || Check(this, IsConnectedToSession)) && base.ReadSize();

        protected override bool? ReadElementExistence<TItem>(TItem element, out bool? existsInDb)
        {
            Check(this, IsConnectedToSession);
            return base.ReadElementExistence(element, out existsInDb);
        }

        protected override void Initialize(bool writing)
        {
            Check(this, IsConnectedToSession);
            base.Initialize(writing);
        }
    }
}
