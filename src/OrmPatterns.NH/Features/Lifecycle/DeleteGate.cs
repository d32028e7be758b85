using NHibernate.Engine;
using NHibernate.Event;
using OrmPatterns.NH.Mapping;
using OrmPatterns.NH.Querying;
using OrmPatterns.NH.Storage.Providers;

namespace OrmPatterns.NH.Features.Lifecycle;

/// <summary>Looks at a delete before NHibernate does. It returns true if it has dealt with it, and nothing is to be deleted.</summary>
internal delegate ValueTask<bool> DeleteRule(QueryContext context, object entity);

/// <summary>The rules of one database, in the order in which they are asked.</summary>
internal sealed class DeleteRules : List<DeleteRule>;

/// <summary>
/// Asks the delete rules, and calls the delete listeners only if no rule has handled the delete. It wraps them, since a
/// listener cannot stop those that come after it.
/// </summary>
internal sealed class DeleteGate(DeleteRules rules, IDeleteEventListener[] listeners) : IDeleteEventListener
{
    /// <summary>To be called when all other delete listeners are installed.</summary>
    public static void Install(MappingModel model)
    {
        var eventListeners = model.Configuration.EventListeners;
        if (model.Feature<DeleteRules>() is { Count: > 0 } rules)
        {
            eventListeners.DeleteEventListeners = [new DeleteGate(rules, eventListeners.DeleteEventListeners)];
        }
    }

    public void OnDelete(DeleteEvent @event)
    {
        if (!IsHandledByRuleAsync(@event, async: false, default).GetResultSynchronously())
        {
            Array.ForEach(listeners, listener => listener.OnDelete(@event));
        }
    }

    public void OnDelete(DeleteEvent @event, ISet<object> transientEntities)
    {
        if (!IsHandledByRuleAsync(@event, async: false, default).GetResultSynchronously())
        {
            Array.ForEach(listeners, listener => listener.OnDelete(@event, transientEntities));
        }
    }

    public Task OnDeleteAsync(DeleteEvent @event, CancellationToken cancellationToken) =>
        DeleteAsync(@event, listener => listener.OnDeleteAsync(@event, cancellationToken), cancellationToken);

    public Task OnDeleteAsync(
        DeleteEvent @event,
        ISet<object> transientEntities,
        CancellationToken cancellationToken
    ) =>
        DeleteAsync(
            @event,
            listener => listener.OnDeleteAsync(@event, transientEntities, cancellationToken),
            cancellationToken
        );

    private async Task DeleteAsync(
        DeleteEvent deletion,
        Func<IDeleteEventListener, Task> call,
        CancellationToken cancellationToken
    )
    {
        if (await IsHandledByRuleAsync(deletion, async: true, cancellationToken).ConfigureAwait(false))
        {
            return;
        }

        foreach (var listener in listeners)
        {
            await call(listener).ConfigureAwait(false);
        }
    }

    private async ValueTask<bool> IsHandledByRuleAsync(
        DeleteEvent deletion,
        bool async,
        CancellationToken cancellationToken
    )
    {
        var context = new QueryContext(deletion.Session, async, cancellationToken);
        var persistenceContext = deletion.Session.PersistenceContext;
        var entity = await context.UnproxyAsync(deletion.Entity).ConfigureAwait(false);
        if (persistenceContext.GetEntry(entity) is { Status: Status.Deleted or Status.Gone })
        {
            return false;
        }

        foreach (var rule in rules)
        {
            if (await rule(context, entity).ConfigureAwait(false))
            {
                return true;
            }
        }

        return false;
    }
}
