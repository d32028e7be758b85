using System.CodeDom.Compiler;
using System.Reflection;
using NHibernate.Event;
using OrmPatterns.NH.Features.Lifecycle;
using OrmPatterns.NH.Querying;
using OrmPatterns.NH.Sessions.UnitsOfWork;

namespace OrmPatterns.NH;

/// <summary>Writes many entities through any repository.</summary>
public static class BulkExtensions
{
    /// <summary>
    /// Adds the entities as <c>AddAsync</c> does, with their cascades and listeners. Ids that the database generates are taken at once,
    /// so the inserts go in batches.
    /// </summary>
    public static async Task AddAllAsync<TEntity, TId>(
        this IRepository<TEntity, TId> repository,
        IEnumerable<TEntity> entities,
        CancellationToken cancellationToken = default
    )
        where TEntity : class
        where TId : notnull
    {
        ArgumentNullException.ThrowIfNull(repository);
        ArgumentNullException.ThrowIfNull(entities);
        var list = entities.ToList();
        if (list.Contains(null!))
        {
            throw new ArgumentException($"A {typeof(TEntity).Name} that was to be added is null.", nameof(entities));
        }

        if (!IsLibraryRepository(repository))
        {
            await AddEachAsync(repository, list, cancellationToken).ConfigureAwait(false);
            return;
        }

        var unit = UnitOfWork.Of(LinqProvider.Of(repository.Query()).Session);
        await unit.RunAsync(async () =>
            {
                var ids = unit.Connection.GetOrAddState<ReservedIds>();
                try
                {
                    var context = QueryContext.Of(unit.Session, cancellationToken);
                    var isReserved =
                        unit.Connection.Lease.WriteRefusal is null
                        && await ids.ReserveAsync(context, unit.Source.Model, list).ConfigureAwait(false);
                    await AddEachAsync(repository, list, cancellationToken).ConfigureAwait(false);
                    if (isReserved)
                    {
                        // The rows must exist when this method returns, as they do after AddAsync with an identity
                        // column.
                        await OrderedFlush
                            .SendInsertsAsync((IEventSource)unit.Session, cancellationToken)
                            .ConfigureAwait(false);
                    }
                }
                finally
                {
                    ids.Clear();
                }
            })
            .ConfigureAwait(false);
    }

    /// <summary>False for a test's fake, which may implement nothing but <c>AddAsync</c>.</summary>
    private static bool IsLibraryRepository(object repository) =>
        repository.GetType().Assembly == typeof(BulkExtensions).Assembly
        || repository.GetType().GetCustomAttribute<GeneratedCodeAttribute>()?.Tool == "OrmPatterns.NH.Generators";

    private static async Task AddEachAsync<TEntity, TId>(
        IRepository<TEntity, TId> repository,
        List<TEntity> entities,
        CancellationToken cancellationToken
    )
        where TEntity : class
        where TId : notnull
    {
        foreach (var entity in entities)
        {
            await repository.AddAsync(entity, cancellationToken).ConfigureAwait(false);
        }
    }
}
