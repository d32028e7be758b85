using NHibernate;
using NHibernate.Action;
using NHibernate.Engine;
using NHibernate.Event;
using OrmPatterns.NH.Mapping;
using OrmPatterns.NH.Sessions.Connections;
using Collection = NHibernate.Mapping.Collection;

namespace OrmPatterns.NH.Features.Associations;

/// <summary>
/// What a unit of work has added to inverse collections that no map writes. Native SQL, a default or a trigger may
/// still store it, so the database is asked at the commit.
/// </summary>
internal sealed class UnwrittenLinks : IBeforeTransactionCompletionProcess
{
    private readonly List<(MappedMember Member, object Owner, object Element, bool WasInSession)> _links = [];
    private IEventSource? _session;

    public static void Add(ISessionImplementor session, MappedMember member, object owner, object element)
    {
        var links = ((ManagedConnection)session.Connection).GetOrAddState<UnwrittenLinks>();
        if (links._session is null)
        {
            links._session = (IEventSource)session;
            links._session.ActionQueue.RegisterProcess(links);
        }

        links._links.Add((member, owner, element, links._session.Contains(element)));
    }

    public void ExecuteBeforeTransactionCompletion()
    {
        foreach (var (member, owner, element, wasInSession) in _links)
        {
            var wasDeleted = wasInSession && !_session!.Contains(element);
            if (!wasDeleted && IsLost(member, owner, element))
            {
                throw new MappingException(MessageFor(member));
            }
        }
    }

    // NHibernate can look for an element only synchronously.
    public Task ExecuteBeforeTransactionCompletionAsync(CancellationToken cancellationToken)
    {
        ExecuteBeforeTransactionCompletion();
        return Task.CompletedTask;
    }

    private static string MessageFor(MappedMember member) =>
        ((Collection)member.Value).IsOneToMany
            ? $"A child was added to {member.Name}, which is inverse, and no member of the child writes its key. "
                + "Map the child's reference to its parent in the same column, or remove Inverse()."
            : $"A link was added to {member.Name}, which is inverse, and no other side writes it. "
                + "Remove Inverse() on one side, or save the link as an entity of its own.";

    private bool IsLost(MappedMember member, object owner, object element)
    {
        var session = _session!;
        var role = session.Factory.GetCollectionPersister(((Collection)member.Value).Role);
        if (role.CollectionType.GetKeyOfOwner(owner, session) is not { } key)
        {
            // The owner has been deleted or evicted since.
            return false;
        }

        var elements = member.Get(owner);
        var wasRemoved =
            NHibernateUtil.IsInitialized(elements)
            && !member
                .Elements(elements, session)
                .Any(held => role.ElementType.IsEqual(held, element, session.Factory));
        return !wasRemoved && !role.ElementExists(key, element, session);
    }
}
