using NHibernate.Cfg;
using NHibernate.Event;
using OrmPatterns.NH.Sessions.Connections;
using OrmPatterns.NH.Storage.Providers;

namespace OrmPatterns.NH.Features.Keys;

/// <summary>Says why an insert gave no id. NHibernate would only fail an assertion.</summary>
internal sealed class GeneratedIdGuard : IPostInsertEventListener
{
    public static void Install(Configuration configuration) =>
        configuration.EventListeners.PostInsertEventListeners = [
            new GeneratedIdGuard(),
            .. configuration.EventListeners.PostInsertEventListeners,
        ];

    public void OnPostInsert(PostInsertEvent @event)
    {
        if (@event.Id is not null)
        {
            return;
        }

        var failure = new DatabaseException(
            $"The database gave a new {Names.Short(@event.Persister.EntityName)} no id. On SQLite, declare its column as INTEGER PRIMARY KEY, or use another generator.",
            inner: null
        );
        (@event.Session?.GetSessionImplementation().Connection as ManagedConnection)?.Lease.Fail(failure);
        throw failure;
    }

    public Task OnPostInsertAsync(PostInsertEvent @event, CancellationToken cancellationToken) =>
        Synchronous.AsTask(OnPostInsert, @event);
}
