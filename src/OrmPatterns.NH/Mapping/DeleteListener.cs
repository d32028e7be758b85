using NHibernate.Event;
using OrmPatterns.NH.Storage.Providers;

namespace OrmPatterns.NH.Mapping;

/// <summary>Serves NHibernate's four ways to announce a delete with one method.</summary>
internal abstract class DeleteListener : IDeleteEventListener
{
    public void OnDelete(DeleteEvent @event) => DeleteAsync(@event, async: false, default).GetResultSynchronously();

    public void OnDelete(DeleteEvent @event, ISet<object> transientEntities) => OnDelete(@event);

    public Task OnDeleteAsync(DeleteEvent @event, CancellationToken cancellationToken) =>
        DeleteAsync(@event, async: true, cancellationToken).AsTask();

    public Task OnDeleteAsync(
        DeleteEvent @event,
        ISet<object> transientEntities,
        CancellationToken cancellationToken
    ) => OnDeleteAsync(@event, cancellationToken);

    protected abstract ValueTask DeleteAsync(DeleteEvent deletion, bool async, CancellationToken cancellationToken);
}
