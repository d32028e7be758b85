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

    private static bool Check(AbstractPersistentCollection collection, bool isConnected) =>
        collection.WasInitialized || isConnected
            ? true
            : throw new LazyInitializationException(
                $"{string.Join('.', (collection.Role ?? "A collection").Split('.', '+').TakeLast(2))} was not loaded, and its entity has left its unit of work. "
                    + "Load it there with a fetch plan, or find the entity again in this unit."
            );

    private sealed class BagType<T>(string role, string propertyRef) : GenericBagType<T>(role, propertyRef)
    {
        public override IPersistentCollection Instantiate(
            ISessionImplementor session,
            ICollectionPersister persister,
            object key
        ) => new LazyBag<T>(session);
    }

    private sealed class ListType<T>(string role, string propertyRef) : GenericListType<T>(role, propertyRef)
    {
        public override IPersistentCollection Instantiate(
            ISessionImplementor session,
            ICollectionPersister persister,
            object key
        ) => new LazyList<T>(session);
    }

    private sealed class SetType<T>(string role, string propertyRef) : GenericSetType<T>(role, propertyRef)
    {
        public override IPersistentCollection Instantiate(
            ISessionImplementor session,
            ICollectionPersister persister,
            object key
        ) => new LazySet<T>(session);
    }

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
