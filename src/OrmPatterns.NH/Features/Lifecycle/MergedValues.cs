using System.Collections;
using NHibernate;
using NHibernate.Event;
using OrmPatterns.NH.Storage.Providers;

namespace OrmPatterns.NH.Features.Lifecycle;

/// <summary>A merge copies every member, also those that no update will write. The merged entity gets the stored ones back.</summary>
internal sealed class MergedValues : IMergeEventListener
{
    public void OnMerge(MergeEvent @event)
    {
        var context = @event.Session.PersistenceContext;
        if (@event.Result is null || !NHibernateUtil.IsInitialized(@event.Result))
        {
            return;
        }

        var entity = context.Unproxy(@event.Result);
        if (context.GetEntry(entity) is not { LoadedState: { } stored } entry)
        {
            return;
        }

        // Nobody can have read the version of a row that is not inserted yet.
        var persister = entry.Persister;
        if (persister.IsVersioned && !entry.ExistsInDatabase)
        {
            persister.SetPropertyValue(entity, persister.VersionProperty, stored[persister.VersionProperty]);
        }
    }

    public void OnMerge(MergeEvent @event, IDictionary copiedAlready) => OnMerge(@event);

    public Task OnMergeAsync(MergeEvent @event, CancellationToken cancellationToken) => Finished.Done(OnMerge, @event);

    public Task OnMergeAsync(MergeEvent @event, IDictionary copiedAlready, CancellationToken cancellationToken) =>
        OnMergeAsync(@event, cancellationToken);
}
