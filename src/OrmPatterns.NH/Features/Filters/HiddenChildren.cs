using NHibernate;
using NHibernate.Collection;
using NHibernate.Engine;
using NHibernate.Event;
using OrmPatterns.NH.Mapping;
using OrmPatterns.NH.Querying;

namespace OrmPatterns.NH.Features.Filters;

/// <summary>Deletes the children that a filter hides ahead of their owner. Its cascade reaches only those that it sees.</summary>
internal sealed class HiddenChildren(MappingModel model)
{
    // A child may cascade back to its owner.
    private readonly AsyncLocal<object?> _ownerBeingDeleted = new();

    /// <summary>A delete rule. It always returns false, so the owner itself is deleted as usual.</summary>
    public async ValueTask<bool> DeleteAsync(QueryContext context, object owner)
    {
        var session = (IEventSource)context.Session;
        if (
            session.PersistenceContext.GetEntry(owner) is not { ExistsInDatabase: true } entry
            || ReferenceEquals(_ownerBeingDeleted.Value, owner)
        )
        {
            return false;
        }

        _ownerBeingDeleted.Value = owner;

        // The children of a tenant's row belong to the same tenant, so that filter hides none of them.
        var filters = model
            .Filters.OfType<HostFilter>()
            .Where(filter => !(filter is TenantFilter && filter.RowType.IsInstanceOfType(owner)))
            .ToList();
        foreach (
            var member in model
                .MembersOf(entry.EntityName)
                .Where(member => member.Cascade.DoCascade(CascadingAction.Delete))
        )
        {
            var stored = member.GetStored(owner, entry);
            if (
                stored is not null
                && member.Type.IsEntityType
                && filters.Exists(filter => filter.RowType.IsAssignableFrom(member.Type.ReturnedClass))
            )
            {
                HiddenRows.Allow(session, await context.UnproxyAsync(stored).ConfigureAwait(false));
            }

            if (
                member.Value is not NHibernate.Mapping.Collection { IsOneToMany: true, Role: var role }
                || stored is not IPersistentCollection
                || !filters.Exists(filter => filter.Roles.Contains(role))
            )
            {
                continue;
            }

            var children = await LoadUnfilteredAsync(context, stored).ConfigureAwait(false);
            foreach (var child in children.Select(Proxies.Unwrap))
            {
                if (!filters.TrueForAll(filter => filter.Admits(session, child)))
                {
                    HiddenRows.Allow(session, child);
                    await context.DeleteAsync(child).ConfigureAwait(false);
                }
            }
        }

        return false;
    }

    private async ValueTask<IEnumerable<object>> LoadUnfilteredAsync(QueryContext context, object collection)
    {
        var session = (ISession)context.Session;
        // Making the query would flush, and that must not happen with the filters off.
        using var unflushed = ((IEventSource)session).SuspendAutoFlush();
        var restore = model.Filters.ConvertAll(filter => filter.Suspend(session));
        try
        {
            var query = session.CreateFilter(collection, "").SetFlushMode(FlushMode.Manual);
            return (await context.ListAsync(query).ConfigureAwait(false)).Cast<object>();
        }
        finally
        {
            restore.ForEach(action => action());
        }
    }
}
