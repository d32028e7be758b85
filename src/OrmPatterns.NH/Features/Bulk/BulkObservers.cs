using NHibernate.Engine;
using NHibernate.Persister.Entity;
using OrmPatterns.NH.Querying;

namespace OrmPatterns.NH.Features.Bulk;

/// <summary>Keeps data of the library's own in step with bulk work, which raises no events.</summary>
internal interface IBulkObserver
{
    /// <summary>Whether <see cref="ChangingAsync"/> is worth a query for the keys.</summary>
    bool NeedsChangedKeys => false;

    /// <summary>Before each entity is inserted. The id is null if the insert generates it.</summary>
    void Inserting(ISessionImplementor session, IEntityPersister persister, object? id, object?[] state);

    /// <summary>Before entities of the hierarchy with this root are updated or deleted.</summary>
    ValueTask ChangingAsync(QueryContext context, string root, IReadOnlyCollection<object?[]> keys);

    /// <summary>After the last statement. The type is that of the inserted entities, and null for other work.</summary>
    ValueTask FinishedAsync(QueryContext context, Type? inserted);
}

/// <summary>The observers of one database, which are told in the order in which they were added.</summary>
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
