using NHibernate.Action;
using NHibernate.Cache;
using NHibernate.Cache.Access;
using NHibernate.Event;

namespace OrmPatterns.NH.Features.Associations;

/// <summary>Keeps one entry out of the cache until the transaction has ended.</summary>
internal sealed class CacheEntryEviction(ICacheConcurrencyStrategy cache, CacheKey key, ISoftLock? softLock)
    : IAfterTransactionCompletionProcess
{
    public static void Start(IEventSource session, ICacheConcurrencyStrategy cache, CacheKey key)
    {
        var softLock = cache is ReadOnlyCache ? null : cache.Lock(key, version: null);
        cache.Evict(key);
        session.ActionQueue.RegisterProcess(new CacheEntryEviction(cache, key, softLock));
    }

    public void ExecuteAfterTransactionCompletion(bool success)
    {
        if (softLock is null)
        {
            cache.Remove(key);
        }
        else
        {
            cache.Release(key, softLock);
        }
    }

    public Task ExecuteAfterTransactionCompletionAsync(bool success, CancellationToken cancellationToken) =>
        softLock is null
            ? cache.RemoveAsync(key, cancellationToken)
            : cache.ReleaseAsync(key, softLock, cancellationToken);
}
