using System.Collections;
using NHibernate;
using NHibernate.Collection;
using NHibernate.Engine;
using NHibernate.Event;
using OrmPatterns.NH.Features.SoftDelete;
using OrmPatterns.NH.Mapping;
using OrmPatterns.NH.Querying;
using OrmPatterns.NH.Sessions.Connections;

namespace OrmPatterns.NH.Features.Associations;

/// <summary>A collection of children. A child that is added to it is stored there, and one that moves is no orphan.</summary>
/// <param name="model">The mappings.</param>
/// <param name="member">The collection.</param>
/// <param name="link">Null where the collection writes its key itself.</param>
internal sealed class ChildCollection(MappingModel model, MappedMember member, ParentLink? link)
    : AssociationRule(member)
{
    private readonly bool _deletesOrphans = member.Cascade.HasOrphanDelete;

    public override void BeforeSave(IEventSource session, object owner)
    {
        foreach (var child in Member.Elements(Member.Get(owner), session).Where(NHibernateUtil.IsInitialized))
        {
            link?.Fill(Proxies.Unwrap(child), owner);
        }
    }

    public override void AfterMerge(IEventSource session, object owner, EntityEntry entry)
    {
        if (_deletesOrphans && Member.ChangesOf(owner, entry, session) is { } changes)
        {
            var connection = (ManagedConnection)((ISession)session).Connection;
            connection.GetOrAddState<EarlyOrphans>().Add(this, owner, changes.Added);
        }
    }

    public override async ValueTask BeforeFlushAsync(QueryContext context, object owner, EntityEntry entry)
    {
        await DeleteUnnoticedOrphansAsync(context, owner).ConfigureAwait(false);
        if (Member.ChangesOf(owner, entry, context.Session) is not { } changes)
        {
            return;
        }

        var (added, removed) = changes;

        foreach (var element in added)
        {
            var child = await context.UnproxyAsync(element).ConfigureAwait(false);
            SoftDeleteRule.RefuseIfJustDeleted(context.Connection, child, owner);
            link?.PointAtParent(child, owner, context.Session);
            if (_deletesOrphans && context.Session.PersistenceContext.IsEntryFor(child))
            {
                context.Connection.GetOrAddState<MovedChildren>().Add(child);
            }
        }

        if (_deletesOrphans)
        {
            SpareMoved(context, owner, removed);
            SpareAdoptedByNewOwners(context, removed);
            context.Connection.GetOrAddState<EarlyOrphans>().Add(this, owner, added);
        }
    }

    public override async ValueTask BeforeDeleteAsync(QueryContext context, object owner)
    {
        await DeleteUnnoticedOrphansAsync(context, owner).ConfigureAwait(false);
        StopSparingOwnChildren(context, owner);
        SpareAdoptedOrphans(context, owner);
        if (link?.Reference is null || !Member.Cascade.DoCascade(CascadingAction.Delete))
        {
            return;
        }

        if (Member.Get(owner) is { } children)
        {
            await context.InitializeAsync(children).ConfigureAwait(false);
            var current = Member.Elements(children, context.Session);
            var stored = (children as IPersistentCollection).Snapshot().OfType<object>();
            SpareMoved(context, owner, current.Union(stored));
        }
    }

    private static object Unwrapped(object child) =>
        NHibernateUtil.IsInitialized(child) ? Proxies.Unwrap(child) : child;

    /// <summary>
    /// Lets the children that have moved to this owner be deleted with it, unless another owner holds them too.
    /// The flush that deletes this owner as an orphan may have seen them move.
    /// </summary>
    private void StopSparingOwnChildren(QueryContext context, object owner)
    {
        if (context.Connection.FindState<MovedChildren>() is not { Count: > 0 } moved)
        {
            return;
        }

        var movedHere = Member
            .Elements(Member.Get(owner), context.Session)
            .Select(Unwrapped)
            .Where(moved.Contains)
            .ToList();
        if (movedHere.Count > 0)
        {
            moved.ExceptWith(
                movedHere.Except(HeldByOthers(context.Session, owner), ReferenceEqualityComparer.Instance)!
            );
        }
    }

    /// <summary>Keeps the children that have left this owner for another from being deleted as orphans.</summary>
    private void SpareAdoptedOrphans(QueryContext context, object owner)
    {
        var entry = context.Session.PersistenceContext.GetEntry(owner);
        if (_deletesOrphans && Member.ChangesOf(owner, entry, context.Session) is { Removed.Count: > 0 } changes)
        {
            var heldByOthers = HeldByOthers(context.Session, owner);
            var adopted = changes.Removed.Select(Unwrapped).Where(heldByOthers.Contains);
            context.Connection.GetOrAddState<MovedChildren>().UnionWith(adopted);
        }
    }

    private void SpareAdoptedByNewOwners(QueryContext context, List<object> removed)
    {
        foreach (var child in removed.Select(Unwrapped))
        {
            if (context.Connection.GetOrAddState<NewOwners>().Hold(child, model, context.Session))
            {
                context.Connection.GetOrAddState<MovedChildren>().Add(child);
            }
        }
    }

    private async ValueTask DeleteUnnoticedOrphansAsync(QueryContext context, object owner)
    {
        var session = context.Session;
        var formerChildren = context.Connection.FindState<EarlyOrphans>()?.Take(this, owner);

        // NHibernate looks for no orphans in an array.
        if (_deletesOrphans && Member.Get(owner) is Array array)
        {
            var stored = session.PersistenceContext.GetCollectionHolder(array).Snapshot().OfType<object>();
            formerChildren = [.. formerChildren ?? [], .. stored];
        }

        if (formerChildren is null || !NHibernateUtil.IsInitialized(Member.Get(owner)))
        {
            return;
        }

        var removed = formerChildren
            .Except(Member.Elements(Member.Get(owner), session), ReferenceEqualityComparer.Instance)
            .ToList();
        if (removed.Count == 0)
        {
            return;
        }

        var moved = HeldByOthers(session, owner);
        foreach (
            var child in removed.Select(element => Unwrapped(element!)).Where(session.PersistenceContext.IsEntryFor)
        )
        {
            var hasNewOwner =
                moved.Contains(child) || context.Connection.GetOrAddState<NewOwners>().Hold(child, model, session);
            if (!hasNewOwner && link?.LeadsElsewhere(child, owner, session) != true)
            {
                await context.DeleteAsync(child).ConfigureAwait(false);
            }
        }
    }

    /// <summary>The children that this collection of any other loaded owner has.</summary>
    private HashSet<object> HeldByOthers(ISessionImplementor session, object owner)
    {
        var held = new HashSet<object>(ReferenceEqualityComparer.Instance);
        foreach (DictionaryEntry pair in session.PersistenceContext.EntityEntries)
        {
            if (
                pair.Value is EntityEntry { Status: Status.Loaded }
                && !ReferenceEquals(pair.Key, owner)
                && Member.IsOf(pair.Key)
            )
            {
                held.UnionWith(Member.Elements(Member.Get(pair.Key), session).Select(Unwrapped));
            }
        }

        return held;
    }

    /// <summary>Keeps this owner's cascade from deleting the children whose reference names another parent.</summary>
    private void SpareMoved(QueryContext context, object owner, IEnumerable<object> children)
    {
        foreach (var child in children.Where(NHibernateUtil.IsInitialized).Select(Proxies.Unwrap))
        {
            if (link?.LeadsElsewhere(child, owner, context.Session) == true)
            {
                context.Connection.GetOrAddState<MovedChildren>().Add(child);
            }
        }
    }
}
