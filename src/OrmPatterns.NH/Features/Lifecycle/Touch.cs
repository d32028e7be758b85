using System.Runtime.CompilerServices;
using NHibernate.Engine;
using NHibernate.Proxy;
using OrmPatterns.NH.Mapping;

namespace OrmPatterns.NH.Features.Lifecycle;

/// <summary>Sets a time on the parent of an entity that changes, and on the parent that it leaves.</summary>
internal sealed class Touch(MappingModel model, Type childType, string reference, string member, Func<object> now)
    : EntityHook
{
    private readonly ConditionalWeakTable<object, object?> _ofNewParents = [];

    public override bool WatchesUpdates => true;

    /// <summary>For the class of the parent. A new parent gets the time in its insert, so that its first children raise no version.</summary>
    public EntityHook OfParent => new NewParent(this);

    public override void BeforeInsert(HookContext context)
    {
        if (!_ofNewParents.Remove(context.Entity))
        {
            Set(context, entry: null);
        }
    }

    public override void BeforeUpdate(HookContext context, EntityEntry entry) => Set(context, entry);

    public override void BeforeDelete(HookContext context, EntityEntry? entry) => Set(context, entry);

    private void Set(HookContext child, EntityEntry? entry)
    {
        var session = child.Session;
        var name = ((NHibernate.Type.EntityType)child.Persister.GetPropertyType(reference)).GetAssociatedEntityName();
        foreach (
            var given in new[] { child[reference], entry?.LoadedState?[child.IndexOf(reference)] }.OfType<object>()
        )
        {
            // The parent may be a proxy, or come from an earlier unit of work. It is this unit's own that gets written.
            var isOwn =
                session.PersistenceContext.IsEntryFor(given)
                || ForeignKeys.IsTransientFast(name, given, session) == true;
            var found = isOwn
                ? given
                : session.Get(name, ForeignKeys.GetEntityIdentifierIfNotUnsaved(name, given, session));
            var parent = found is null ? null : session.PersistenceContext.Unproxy(found);
            if (
                parent is null
                || session.PersistenceContext.GetEntry(parent) is { Status: Status.Deleted or Status.Gone }
                || model.Filters.Exists(filter => filter.ForbidsWrite(session, parent))
            )
            {
                continue;
            }

            var context = new HookContext(session, session.GetEntityPersister(null, parent), parent);
            var before = context[member];
            var after = context[member] = now();
            var isFirstChange =
                !Equals(before, after)
                && session.PersistenceContext.GetEntry(parent) is { ExistsInDatabase: true, LoadedState: { } state }
                && Equals(before, state[context.IndexOf(member)]);

            // A cascade saves or deletes a child during the flush, when the search for changed entities is over.
            if (session.PersistenceContext.CascadeLevel > 0 && isFirstChange)
            {
                Array.ForEach(EntityHooks.Of(model).For(context.Persister), hook =>
                    hook.BeforeUpdate(context, session.PersistenceContext.GetEntry(parent))
                );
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
            where
                ReferenceEquals(
                    parent.Session.GetEntityPersister(null, child).GetPropertyValue(child, reference),
                    parent.Entity
                )
            select child;
        foreach (var child in children)
        {
            parent[member] = now();
            _ofNewParents.AddOrUpdate(child, null);
        }
    }

    private sealed class NewParent(Touch touch) : EntityHook
    {
        public override void BeforeInsert(HookContext context) => touch.SetForFirstChildren(context);
    }
}
