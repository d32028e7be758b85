using NHibernate.Engine;
using NHibernate.Persister.Entity;
using NHibernate.Proxy;
using NHibernate.Type;
using OrmPatterns.NH.Diagnostics.Capturing;

namespace OrmPatterns.NH.Querying;

/// <summary>The reference that was resolved last. The children of one owner follow each other, and share it.</summary>
internal record struct ResolvedReference(LazyReference? Member, object? Id, object? Target);

/// <summary>A many-to-one that gets a proxy for a row which the session does not have.</summary>
internal sealed class LazyReference(ManyToOneType type, IEntityPersister target)
{
    /// <summary>The lazy reference that a member is, or null if it is anything else.</summary>
    public static LazyReference? Of(
        NHibernate.Mapping.IValue? mapping,
        IType type,
        ISessionFactoryImplementor factory
    ) =>
        mapping is NHibernate.Mapping.ManyToOne { IsLazy: true, UnwrapProxy: false }
        && type is ManyToOneType reference
        && EntityReader.StaysUnloaded(type, factory)
            ? new LazyReference(reference, factory.GetEntityPersister(reference.GetAssociatedEntityName()))
            : null;

    public IType IdType => target.IdentifierType;

    public object? Resolve(object? id, ISessionImplementor session, object? owner, ref ResolvedReference last)
    {
        if (id is null)
        {
            return null;
        }

        if (last.Member != this || id is not (ValueType or string) || !id.Equals(last.Id))
        {
            last = new ResolvedReference(this, id, NewProxy(id, session) ?? type.ResolveIdentifier(id, session, owner));
        }

        return last.Target;
    }

    /// <summary>Does what a load event would, if no listener is there to hear it and the session does not know the row.</summary>
    private object? NewProxy(object id, ISessionImplementor session)
    {
        var context = session.PersistenceContext;
        var key = new EntityKey(id, target);
        if (
            context.ContainsEntity(key)
            || context.GetProxy(key) is not null
            || !LoadWatcher.HasOnlyTheDefault(session.Listeners)
        )
        {
            return null;
        }

        var proxy = (INHibernateProxy)target.CreateProxy(id, session);
        context.BatchFetchQueue.AddBatchLoadableEntityKey(key);
        context.AddProxy(key, proxy);
        return proxy;
    }
}
