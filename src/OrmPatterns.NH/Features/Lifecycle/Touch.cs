using System.Runtime.CompilerServices;
using NHibernate.Engine;
using NHibernate.Event;
using NHibernate.Proxy;
using OrmPatterns.NH.Mapping;

namespace OrmPatterns.NH.Features.Lifecycle;

/// <summary>Sets a time on the parent of an entity that changes, and on the parent that it leaves.</summary>
internal sealed class Touch(MappingModel model, Type childType, string reference, string member, Func<object> now)
    : EntityHook
{
    private readonly ConditionalWeakTable<object, object?> _childrenOfNewParents = [];

    public override bool WatchesUpdates => true;

    /// <summary>
    /// The hook for the parent's class. A new parent gets the time in its insert, so that its first children raise no
    /// version.
    /// </summary>
    public EntityHook OfParent => new NewParent(this);

    public override void BeforeInsert(HookContext context)
    {
        if (!_childrenOfNewParents.Remove(context.Entity))
        {
            TouchParents(context, entry: null);
        }
    }

    public override void BeforeUpdate(HookContext context, EntityEntry entry) => TouchParents(context, entry);

    public override void BeforeDelete(HookContext context, EntityEntry? entry) => TouchParents(context, entry);

    /// <summary>
    /// The session's own entity for a parent, which may be a proxy or come from an earlier unit of work.
    /// </summary>
    private static object? ResolveParent(IEventSource session, string entityName, object parent)
    {
        var isUsable =
            session.PersistenceContext.IsEntryFor(parent)
            || ForeignKeys.IsTransientFast(entityName, parent, session) == true;
        var found = isUsable
            ? parent
            : session.Get(entityName, ForeignKeys.GetEntityIdentifierIfNotUnsaved(entityName, parent, session));
        return found is null ? null : session.PersistenceContext.Unproxy(found);
    }

    private void TouchParents(HookContext child, EntityEntry? entry)
    {
        var session = child.Session;
        var name = ((NHibernate.Type.EntityType)child.Persister.GetPropertyType(reference)).GetAssociatedEntityName();
        object?[] currentAndFormer = [child[reference], entry?.LoadedState?[child.IndexOf(reference)]];
        foreach (var referenced in currentAndFormer.OfType<object>())
        {
            var parent = ResolveParent(session, name, referenced);
            if (parent is not null && IsWritable(session, parent))
            {
                SetTime(session, parent);
            }
        }
    }

    private bool IsWritable(IEventSource session, object parent) =>
        session.PersistenceContext.GetEntry(parent) is not { Status: Status.Deleted or Status.Gone }
        && !model.Filters.Exists(filter => filter.ForbidsWrite(session, parent));

    private void SetTime(IEventSource session, object parent)
    {
        var context = new HookContext(session, session.PersisterOf(parent), parent);
        var before = context[member];
        var after = now();
        context[member] = after;
        var isFirstChange =
            !Equals(before, after)
            && session.PersistenceContext.GetEntry(parent) is { ExistsInDatabase: true, LoadedState: { } state }
            && Equals(before, state[context.IndexOf(member)]);

        // A cascade saves or deletes a child during the flush, when the search for changed entities is over.
        if (session.PersistenceContext.CascadeLevel > 0 && isFirstChange)
        {
            foreach (var hook in EntityHooks.Of(model).For(context.Persister))
            {
                hook.BeforeUpdate(context, session.PersistenceContext.GetEntry(parent));
            }
        }
    }

    private void SetForFirstChildren(HookContext parent)
    {
        var children =
            from owned in model.MembersOf(parent.Persister.EntityName)
            where owned.Type.IsCollectionType && owned.Cascade.DoCascade(CascadingAction.SaveUpdate)
            from child in owned.Elements(owned.Get(parent.Entity), parent.Session)
            where childType.IsInstanceOfType(child) && child is not INHibernateProxy
            where ReferenceEquals(parent.Session.PersisterOf(child).GetPropertyValue(child, reference), parent.Entity)
            select child;
        foreach (var child in children)
        {
            parent[member] = now();
            _childrenOfNewParents.AddOrUpdate(child, null);
        }
    }

    private sealed class NewParent(Touch touch) : EntityHook
    {
        public override void BeforeInsert(HookContext context) => touch.SetForFirstChildren(context);
    }
}
