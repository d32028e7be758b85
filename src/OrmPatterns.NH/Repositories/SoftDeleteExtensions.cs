using System.Linq.Expressions;
using NHibernate;
using OrmPatterns.NH.Features.Filters;
using OrmPatterns.NH.Features.SoftDelete;
using OrmPatterns.NH.Mapping;
using OrmPatterns.NH.Querying;
using OrmPatterns.NH.Sessions.UnitsOfWork;

namespace OrmPatterns.NH;

/// <summary>Restores and purges the entities whose deletes <c>AddSoftDelete</c> turns into marks. Each method flushes.</summary>
public static class SoftDeleteExtensions
{
    /// <summary>
    /// Takes the mark off an entity, and off what its map cascades deletes to. Where the marks are times, only what was deleted
    /// together with it is restored.
    /// </summary>
    /// <returns>False if there is no such row, or it is not deleted.</returns>
    public static Task<bool> RestoreByIdAsync<TEntity, TId>(
        this IRepository<TEntity, TId> repository,
        TId id,
        CancellationToken cancellationToken = default
    )
        where TEntity : class
        where TId : notnull =>
        WithDeletedAsync(
            repository,
            unit => RestoreAsync(repository, unit, id, cancellationToken),
            purges: false,
            cancellationToken
        );

    /// <summary>Really deletes an entity, marked or not, with all that its map cascades deletes to.</summary>
    /// <returns>False if there is no such row.</returns>
    public static Task<bool> PurgeByIdAsync<TEntity, TId>(
        this IRepository<TEntity, TId> repository,
        TId id,
        CancellationToken cancellationToken = default
    )
        where TEntity : class
        where TId : notnull =>
        WithDeletedAsync(
            repository,
            _ => repository.DeleteByIdAsync(id, cancellationToken),
            purges: true,
            cancellationToken
        );

    /// <summary>Really deletes the marked entities that match, as <c>DeleteAllAsync</c> would. Those without a mark stay.</summary>
    /// <returns>The number of entities.</returns>
    public static Task<int> PurgeAllAsync<TEntity, TId>(
        this IRepository<TEntity, TId> repository,
        Expression<Func<TEntity, bool>> predicate,
        CancellationToken cancellationToken = default
    )
        where TEntity : class
        where TId : notnull
    {
        ArgumentNullException.ThrowIfNull(predicate);
        return WithDeletedAsync(
            repository,
            unit => repository.DeleteAllAsync(OnlyMarked(unit, predicate), cancellationToken),
            purges: true,
            cancellationToken
        );
    }

    private static async Task<bool> RestoreAsync<TEntity, TId>(
        IRepository<TEntity, TId> repository,
        UnitOfWork unit,
        TId id,
        CancellationToken cancellationToken
    )
        where TEntity : class
        where TId : notnull
    {
        var entity = await repository.FindByIdAsync(id, cancellationToken).ConfigureAwait(false);
        if (entity is null)
        {
            return false;
        }

        var restoration = new Restoration(unit.Source.Model, QueryContext.Of(unit.Session, cancellationToken));
        return await restoration.RunAsync(Proxies.Unwrap(entity)).ConfigureAwait(false);
    }

    private static Expression<Func<TEntity, bool>> OnlyMarked<TEntity>(
        UnitOfWork unit,
        Expression<Func<TEntity, bool>> predicate
    )
    {
        var filter = unit.Source.Model.Filters.OfType<SoftDeleteFilter>()
            .FirstOrDefault(candidate => candidate.RowType.IsAssignableFrom(typeof(TEntity)))
            ?? throw new MappingException(
                $"{typeof(TEntity).Name} has no mark for deletes. Use DeleteAllAsync, or call AddSoftDelete for it."
            );
        return predicate.Update(
            Expression.AndAlso(filter.IsMarked(predicate.Parameters[0]), predicate.Body),
            predicate.Parameters
        );
    }

    /// <summary>Runs the work with deleted rows visible, and flushes before and after it.</summary>
    private static async Task<T> WithDeletedAsync<TEntity, TId, T>(
        IRepository<TEntity, TId> repository,
        Func<UnitOfWork, Task<T>> work,
        bool purges,
        CancellationToken cancellationToken
    )
        where TEntity : class
        where TId : notnull
    {
        ArgumentNullException.ThrowIfNull(repository);
        var unit = UnitOfWork.Of(LinqProvider.Of(repository.Query()).Session);

        // The filter scope would flush too, but not asynchronously.
        Task Flush() => unit.RunAsync(() => unit.Session.FlushAsync(cancellationToken));
        await Flush().ConfigureAwait(false);
        using var scope = FilterExtensions.IncludeDeleted(unit);
        var endPurge = purges ? SoftDeleteFilter.StartPurge(unit.Session) : null;
        try
        {
            var result = await work(unit).ConfigureAwait(false);
            await Flush().ConfigureAwait(false);
            return result;
        }
        finally
        {
            endPurge?.Invoke();
        }
    }
}
