using System.Runtime.CompilerServices;
using NHibernate;
using NHibernate.Action;
using NHibernate.Engine;
using NHibernate.Event;
using NHibernate.Proxy;
using OrmPatterns.NH.Mapping;
using OrmPatterns.NH.Querying;
using OrmPatterns.NH.Sessions.Connections;
using OrmPatterns.NH.Storage.Providers;

namespace OrmPatterns.NH.Features.Associations;

/// <summary>An inverse association without a cascade. A new entity in it is stored only if something else adds it.</summary>
internal sealed class UncascadedChildren(MappedMember member) : AssociationRule(member)
{
    public override ValueTask BeforeFlushAsync(QueryContext context, object owner, EntityEntry entry)
    {
        var session = context.Session;
        var added = Member.Type.IsCollectionType
            ? Member.ChangesOf(owner, entry, session)?.Added.ToArray()
            : new[] { Member.Get(owner) };
        foreach (var child in added ?? [])
        {
            if (child is null or INHibernateProxy)
            {
                continue;
            }

            var childEntry = session.PersistenceContext.GetEntry(child);
            if (childEntry is null)
            {
                context.Connection.GetOrAddState<UnsavedChildren>().Add((IEventSource)session, Member, owner, child);
            }
            else if (childEntry.Status == Status.Deleted)
            {
                context.Connection.GetOrAddState<UnsavedChildren>().Excuse(child);
            }
        }

        return default;
    }
}

/// <summary>The entities of one unit of work that wait to be added. One that still waits at the commit is an error.</summary>
internal sealed class UnsavedChildren : IBeforeTransactionCompletionProcess
{
    private readonly Dictionary<object, (MappedMember Member, object Owner)> _waiting = new(
        ReferenceEqualityComparer.Instance
    );
    private readonly ConditionalWeakTable<object, object?> _excused = [];
    private IEventSource? _session;

    /// <summary>To be called for an entity that is stored without joining the session.</summary>
    public static void Forget(ManagedConnection connection, object entity) =>
        connection.FindState<UnsavedChildren>()?._waiting.Remove(entity);

    /// <summary>Records an entity that need not be added, since it was deleted, or a merge has stored a copy of it.</summary>
    public void Excuse(object entity) => _excused.AddOrUpdate(entity, null);

    public void Add(IEventSource session, MappedMember member, object owner, object child)
    {
        if (_session is null)
        {
            _session = session;
            session.ActionQueue.RegisterProcess(this);
        }

        _waiting[child] = (member, owner);
    }

    public void ExecuteBeforeTransactionCompletion() => CheckAsync(async: false, default).GetResultSynchronously();

    public Task ExecuteBeforeTransactionCompletionAsync(CancellationToken cancellationToken) =>
        CheckAsync(async: true, cancellationToken).AsTask();

    private async ValueTask CheckAsync(bool async, CancellationToken cancellationToken)
    {
        var session = _session!;
        foreach (var (child, (member, owner)) in _waiting)
        {
            if (!IsStillHeld(child, member, owner))
            {
                continue;
            }

            var isNew = async
                ? await ForeignKeys.IsTransientSlowAsync(null, child, session, cancellationToken).ConfigureAwait(false)
                : ForeignKeys.IsTransientSlow(null, child, session);
            if (isNew)
            {
                throw new TransientObjectException(
                    $"{member.Name} holds a new {child.GetType().Name} that nothing saves. Add it with AddAsync, or map the member with Cascade.SaveUpdate()."
                );
            }
        }
    }

    private bool IsStillHeld(object child, MappedMember member, object owner)
    {
        var persistenceContext = _session!.PersistenceContext;
        if (
            _excused.TryGetValue(child, out _)
            || persistenceContext.IsEntryFor(child)
            || !persistenceContext.IsEntryFor(owner)
        )
        {
            return false;
        }

        // A collection that is not loaded forgets at each flush what was added to it.
        var value = member.Get(owner);
        return member.Type.IsCollectionType
            ? !NHibernateUtil.IsInitialized(value)
                || member.Elements(value, _session).Contains(child, ReferenceEqualityComparer.Instance)
            : ReferenceEquals(value, child);
    }
}
