using System.Collections;
using NHibernate;

namespace OrmPatterns.NH.Querying;

/// <summary>The lock that a repository method takes on its results.</summary>
internal sealed record EntityLock(EntityModel Entity, LockMode Mode)
{
    /// <summary>Whether a written query leaves out the rows that others have locked.</summary>
    public bool SkipsLocked { get; init; }

    /// <summary>The entities that may turn out to be stale once their rows are locked.</summary>
    public static HashSet<object> LoadedEntities(QueryContext context) =>
        new(context.Session.PersistenceContext.EntitiesByKey.Values, ReferenceEqualityComparer.Instance);

    /// <summary>Reads again what the session had before the lock, and raises versions if the mode says so.</summary>
    public async ValueTask CompleteAsync(QueryContext context, IEnumerable results, HashSet<object> loadedBefore)
    {
        var session = (ISession)context.Session;

        // The result of a keyset page stands before its keys.
        var entities = results
            .Cast<object?>()
            .Select(result => result is object?[] withKeys ? withKeys[0] : result)
            .OfType<object>();
        foreach (var entity in entities.Where(Entity.Type.IsInstanceOfType))
        {
            if (loadedBefore.Contains(context.Session.PersistenceContext.Unproxy(entity)))
            {
                await context
                    .DoAsync(() => session.Refresh(entity), token => session.RefreshAsync(entity, token))
                    .ConfigureAwait(false);
            }

            if (Mode == LockMode.Force && Entity.Persister.IsVersioned)
            {
                await context
                    .DoAsync(() => session.Lock(entity, Mode), token => session.LockAsync(entity, Mode, token))
                    .ConfigureAwait(false);
            }
        }
    }
}
