using NHibernate;
using NHibernate.Event;
using OrmPatterns.NH.Querying;
using OrmPatterns.NH.Storage.Providers;

namespace OrmPatterns.NH.Features.Lifecycle;

/// <summary>Serves NHibernate's four ways to announce a flush with one method. It skips a query that is not going to flush.</summary>
internal abstract class FlushListener : IFlushEventListener, IAutoFlushEventListener
{
    public void OnFlush(FlushEvent @event) =>
        RunAsync(new QueryContext(@event.Session, IsAsync: false, default)).GetResultSynchronously();

    public Task OnFlushAsync(FlushEvent @event, CancellationToken cancellationToken) =>
        RunAsync(new QueryContext(@event.Session, IsAsync: true, cancellationToken)).AsTask();

    public void OnAutoFlush(AutoFlushEvent @event)
    {
        if (MayFlush(@event.Session))
        {
            OnFlush(@event);
        }
    }

    public Task OnAutoFlushAsync(AutoFlushEvent @event, CancellationToken cancellationToken) =>
        MayFlush(@event.Session) ? OnFlushAsync(@event, cancellationToken) : Task.CompletedTask;

    protected abstract ValueTask RunAsync(QueryContext context);

    private static bool MayFlush(IEventSource session) =>
        !session.AutoFlushSuspended && ((ISession)session).FlushMode >= FlushMode.Auto;
}
