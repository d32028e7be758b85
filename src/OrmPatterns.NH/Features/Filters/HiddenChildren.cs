using NHibernate;
using NHibernate.Collection;
using NHibernate.Engine;
using NHibernate.Event;
using NHibernate.Type;
using OrmPatterns.NH.Mapping;
using OrmPatterns.NH.Storage.Providers;

namespace OrmPatterns.NH.Features.Filters;

/// <summary>Deletes the children that a filter hides ahead of their owner. Its cascade reaches only those that it sees.</summary>
internal sealed class HiddenChildren(List<HostFilter> filters, MappingModel model) : DeleteListener
{
    private readonly AsyncLocal<object?> _owner = new();

    protected override async ValueTask DeleteAsync(
        DeleteEvent deletion,
        bool async,
        CancellationToken cancellationToken
    )
    {
        var session = deletion.Session;
        var owner = session.PersistenceContext.UnproxyAndReassociate(deletion.Entity);
        if (
            session.PersistenceContext.GetEntry(owner) is not { ExistsInDatabase: true, Status: Status.Loaded } entry
            || ReferenceEquals(_owner.Value, owner)
        )
        {
            return;
        }

        // A child may cascade back to its owner.
        _owner.Value = owner;
        foreach (var (i, type) in entry.Persister.PropertyTypes.Index())
        {
            if (
                type is CollectionType { Role: var role }
                && filters.Exists(filter => filter.Roles.Contains(role))
                && session.Factory.GetCollectionPersister(role).IsOneToMany
                && entry.Persister.PropertyCascadeStyles[i].DoCascade(CascadingAction.Delete)
                && entry.LoadedState?[i] is IPersistentCollection children
            )
            {
                var all = await AllAsync(session, children, async, cancellationToken).ConfigureAwait(false);
                foreach (var child in all.Where(child => !IsVisible(session, child)))
                {
                    await (
                        async
                            ? session.DeleteAsync(child, cancellationToken)
                            : Finished.Done(() => session.Delete(child))
                    ).ConfigureAwait(false);
                }
            }
        }
    }

    private bool IsVisible(IEventSource session, object child) =>
        filters.TrueForAll(filter => filter.Admits(session, session.PersistenceContext.Unproxy(child)));

    private async ValueTask<IList<object>> AllAsync(
        IEventSource session,
        object collection,
        bool async,
        CancellationToken cancellationToken
    )
    {
        var restore = model.Filters.ConvertAll(filter => filter.Suspend(session));
        try
        {
            var query = session.CreateFilter(collection, "").SetFlushMode(FlushMode.Manual);
            return async
                ? await query.ListAsync<object>(cancellationToken).ConfigureAwait(false)
                : query.List<object>();
        }
        finally
        {
            restore.ForEach(action => action());
        }
    }
}
