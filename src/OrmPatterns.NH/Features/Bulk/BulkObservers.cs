using NHibernate.Engine;
using NHibernate.Persister.Entity;
using OrmPatterns.NH.Querying;

namespace OrmPatterns.NH.Features.Bulk;

/// <summary>Keeps data of the library's own in step with bulk work, which raises no events.</summary>
internal interface IBulkObserver
{
    void Inserting(ISessionImplementor session, IEntityPersister persister, object? id, object?[] state);

    /// <summary>Before entities of the hierarchy with this root are updated or deleted.</summary>
    ValueTask ChangingAsync(QueryContext context, string root, IReadOnlyCollection<object?[]> keys);

    ValueTask FinishedAsync(QueryContext context, Type? inserted);
}

internal sealed class BulkObservers : List<IBulkObserver>
{
    public async ValueTask ChangingAsync(QueryContext context, string root, IReadOnlyCollection<object?[]> keys)
    {
        foreach (var observer in this)
        {
            await observer.ChangingAsync(context, root, keys).ConfigureAwait(false);
        }
    }

    public async ValueTask FinishedAsync(QueryContext context, Type? inserted = null)
    {
        foreach (var observer in this)
        {
            await observer.FinishedAsync(context, inserted).ConfigureAwait(false);
        }
    }
}
