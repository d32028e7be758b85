using System.Diagnostics;
using NHibernate;
using NHibernate.Action;
using OrmPatterns.NH.Sessions.Connections;

namespace OrmPatterns.NH.Querying;

/// <summary>Empties the cache of some collections when the transaction ends.</summary>
internal sealed class CollectionEviction(ConnectionSource source, ISessionFactory factory, string[] roles)
    : IAfterTransactionCompletionProcess
{
    public void ExecuteAfterTransactionCompletion(bool success)
    {
        source.LastEviction = Stopwatch.GetTimestamp();
        factory.EvictCollection(roles);
    }

    public Task ExecuteAfterTransactionCompletionAsync(bool success, CancellationToken cancellationToken)
    {
        source.LastEviction = Stopwatch.GetTimestamp();
        return factory.EvictCollectionAsync(roles, cancellationToken);
    }
}
