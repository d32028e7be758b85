using System.Linq.Expressions;
using OrmPatterns.NH.Features.Bulk;
using OrmPatterns.NH.Mapping;
using OrmPatterns.NH.Querying;
using OrmPatterns.NH.Sessions.UnitsOfWork;

namespace OrmPatterns.NH;

/// <summary>Inserts entities or updates their rows, whichever each needs, without loading any.</summary>
public static class UpsertExtensions
{
    /// <summary>
    /// Inserts each entity, or updates the row that has its key. That is atomic for each row, also beside other transactions. Where a
    /// key is repeated, the later entity updates the row of the earlier. The entities do not join the unit of work.
    /// </summary>
    /// <param name="repository">The repository.</param>
    /// <param name="entities">They are read 5,000 at a time.</param>
    /// <param name="match">A unique key of the map, such as <c>x => x.Email</c> or <c>x => new { x.Shop, x.Code }</c>. Null for the id.</param>
    /// <param name="update">The members that an existing row gets, written in the same way. Null for all that the map updates.</param>
    /// <param name="progress">Is told after each batch how many entities are done.</param>
    /// <param name="cancellationToken">Ends the work.</param>
    /// <returns>The number of entities.</returns>
    /// <exception cref="HiddenRowException">A key belongs to a row that a filter hides.</exception>
    public static Task<long> UpsertAllAsync<TEntity, TId>(
        this IRepository<TEntity, TId> repository,
        IEnumerable<TEntity> entities,
        Expression<Func<TEntity, object?>>? match = null,
        Expression<Func<TEntity, object?>>? update = null,
        IProgress<long>? progress = null,
        CancellationToken cancellationToken = default
    )
        where TEntity : class
        where TId : notnull
    {
        ArgumentNullException.ThrowIfNull(entities);
        return repository.UpsertAllAsync(entities.ToAsyncEnumerable(), match, update, progress, cancellationToken);
    }

    /// <summary>The same for entities that come asynchronously.</summary>
    public static Task<long> UpsertAllAsync<TEntity, TId>(
        this IRepository<TEntity, TId> repository,
        IAsyncEnumerable<TEntity> entities,
        Expression<Func<TEntity, object?>>? match = null,
        Expression<Func<TEntity, object?>>? update = null,
        IProgress<long>? progress = null,
        CancellationToken cancellationToken = default
    )
        where TEntity : class
        where TId : notnull
    {
        ArgumentNullException.ThrowIfNull(repository);
        ArgumentNullException.ThrowIfNull(entities);
        var unit = UnitOfWork.Of(LinqProvider.Of(repository.Query()).Session);
        if (unit.Connection.Lease.WriteRefusal is { } refuse)
        {
            throw refuse($"{typeof(TEntity).Name} was to be upserted");
        }

        var upsert = new BulkUpsert(
            unit,
            EntityModel.Of(unit.Source.Factory, typeof(TEntity)),
            PathsOf(match),
            PathsOf(update),
            cancellationToken
        );
        return unit.RunAsync(() => new ValueTask<long>(upsert.RunAsync(entities, progress))).AsTask();
    }

    private static string[]? PathsOf(LambdaExpression? members)
    {
        if (members is null)
        {
            return null;
        }

        IEnumerable<Expression> parts = members.Body is NewExpression several ? several.Arguments : [members.Body];
        return [.. parts.Select(part => MemberPaths.Of(Expression.Lambda(part, members.Parameters)))];
    }
}
