using System.Collections;
using NHibernate;
using NHibernate.Engine;
using NHibernate.Mapping;
using OrmPatterns.NH.Mapping;

namespace OrmPatterns.NH.Features.Associations;

/// <summary>
/// Finds the stored children of the new entities that the coming flush will save by a cascade. Such a child has moved,
/// and is no orphan, but the cascade of its old parent may run first.
/// </summary>
internal sealed class NewOwners
{
    private HashSet<object>? _children;

    /// <summary>To be called when a flush begins or ends.</summary>
    public void Forget() => _children = null;

    public bool Hold(object child, MappingModel model, ISessionImplementor session)
    {
        _children ??= FindChildren(model, session);
        return _children.Contains(child);
    }

    private static HashSet<object> FindChildren(MappingModel model, ISessionImplementor session)
    {
        var children = new HashSet<object>(ReferenceEqualityComparer.Instance);
        var newOwners = new HashSet<object>(ReferenceEqualityComparer.Instance);
        var pending = new Stack<(object Entity, string Name)>();
        foreach (DictionaryEntry pair in session.PersistenceContext.EntityEntries)
        {
            if (pair.Value is EntityEntry { Status: Status.Loaded, Persister.HasCascades: true } entry)
            {
                pending.Push((pair.Key, entry.EntityName));
            }
        }

        while (pending.TryPop(out var owner))
        {
            var cascading = model
                .MembersOf(owner.Name)
                .Where(member => member.Cascade.DoCascade(CascadingAction.SaveUpdate));
            foreach (var member in cascading)
            {
                foreach (var target in TargetsOf(member, owner.Entity, session))
                {
                    if (session.PersistenceContext.IsEntryFor(target))
                    {
                        if (member.Value is Collection && newOwners.Contains(owner.Entity))
                        {
                            children.Add(target);
                        }
                    }
                    else if (EntityNameOf(target, session) is { } name && newOwners.Add(target))
                    {
                        pending.Push((target, name));
                    }
                }
            }
        }

        return children;
    }

    private static IEnumerable<object> TargetsOf(MappedMember member, object owner, ISessionImplementor session)
    {
        var value = member.Get(owner);
        var targets = member.Value is Collection ? member.Elements(value, session) : new[] { value }.OfType<object>();
        return targets.Where(NHibernateUtil.IsInitialized).Select(Proxies.Unwrap);
    }

    private static string? EntityNameOf(object target, ISessionImplementor session) =>
        session.Factory.TryGetEntityPersister(session.BestGuessEntityName(target))?.EntityName;
}
