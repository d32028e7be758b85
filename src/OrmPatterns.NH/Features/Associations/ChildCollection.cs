using System.Collections;
using NHibernate;
using NHibernate.Collection;
using NHibernate.Engine;
using NHibernate.Event;
using OrmPatterns.NH.Mapping;
using OrmPatterns.NH.Querying;
using OrmPatterns.NH.Sessions.Connections;

namespace OrmPatterns.NH.Features.Associations;

/// <summary>A one-to-many collection. A child that is added to it is stored there, and one that moves is no orphan.</summary>
/// <param name="member">The collection.</param>
/// <param name="link">Null where the collection writes its key itself.</param>
internal sealed class ChildCollection(MappedMember member, ParentLink? link) : AssociationRule(member)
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
        if (_deletesOrphans && Member.ChangesOf(owner, entry, session) is var (added, _))
        {
            ((ManagedConnection)((ISession)session).Connection).GetOrAddState<EarlyOrphans>().Note(this, owner, added);
        }
    }

    public override async ValueTask BeforeFlushAsync(QueryContext context, object owner, EntityEntry entry)
    {
        await DeleteEarlyOrphansAsync(context, owner).ConfigureAwait(false);
        if (Member.ChangesOf(owner, entry, context.Session) is not var (added, removed))
        {
            return;
        }

        foreach (var element in added)
        {
            var child = await context.UnproxyAsync(element).ConfigureAwait(false);
            link?.Point(child, owner, context.Session);
            if (_deletesOrphans && context.Session.PersistenceContext.IsEntryFor(child))
            {
                context.Connection.GetOrAddState<MovedChildren>().Add(child);
            }
        }

        if (_deletesOrphans)
        {
            SpareMoved(context, owner, removed);
            context.Connection.GetOrAddState<EarlyOrphans>().Note(this, owner, added);
        }
    }

    public override async ValueTask BeforeDeleteAsync(QueryContext context, object owner)
    {
        await DeleteEarlyOrphansAsync(context, owner).ConfigureAwait(false);
        if (context.Connection.FindState<MovedChildren>() is { Count: > 0 } moved)
        {
            // The flush that deletes this owner as an orphan may have seen children move to it.
            var own = Member
                .Elements(Member.Get(owner), context.Session)
                .Select(Unwrapped)
                .Where(moved.Contains)
                .ToList();
            moved.ExceptWith(
                own.Count == 0
                    ? own
                    : own.Except(HeldByOthers(context.Session, owner), ReferenceEqualityComparer.Instance)!
            );
        }

        var entry = context.Session.PersistenceContext.GetEntry(owner);
        if (_deletesOrphans && Member.ChangesOf(owner, entry, context.Session) is (_, [_, ..] removed))
        {
            context
                .Connection.GetOrAddState<MovedChildren>()
                .UnionWith(removed.Select(Unwrapped).Where(HeldByOthers(context.Session, owner).Contains));
        }

        if (
            link?.Reference is not null
            && Member.Cascade.DoCascade(CascadingAction.Delete)
            && Member.Get(owner) is { } children
        )
        {
            await context.InitializeAsync(children).ConfigureAwait(false);
            SpareMoved(
                context,
                owner,
                Member
                    .Elements(children, context.Session)
                    .Union((children as IPersistentCollection).Snapshot().OfType<object>())
            );
        }
    }

    private static object Unwrapped(object child) =>
        NHibernateUtil.IsInitialized(child) ? Proxies.Unwrap(child) : child;

    private async ValueTask DeleteEarlyOrphansAsync(QueryContext context, object owner)
    {
        var session = context.Session;
        if (
            context.Connection.FindState<EarlyOrphans>()?.Take(this, owner) is not { } noted
            || !NHibernateUtil.IsInitialized(Member.Get(owner))
        )
        {
            return;
        }

        var removed = noted
            .Except(Member.Elements(Member.Get(owner), session), ReferenceEqualityComparer.Instance)
            .ToList();
        if (removed.Count == 0)
        {
            return;
        }

        var moved = HeldByOthers(session, owner);
        foreach (var child in removed.Select(one => Unwrapped(one!)).Where(session.PersistenceContext.IsEntryFor))
        {
            if (!moved.Contains(child) && link?.LeadsElsewhere(child, owner, session) != true)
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
