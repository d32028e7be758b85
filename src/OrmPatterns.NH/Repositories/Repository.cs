using System.Linq.Expressions;
using Microsoft.Extensions.DependencyInjection;
using NHibernate;
using NHibernate.Linq;
using OrmPatterns.NH.Features.Bulk;
using OrmPatterns.NH.Features.Keys;
using OrmPatterns.NH.Generated;
using OrmPatterns.NH.Querying;
using OrmPatterns.NH.Sessions.UnitsOfWork;

namespace OrmPatterns.NH.Repositories;

/// <summary>
/// Implements the operations that every repository has. Queries go through <see cref="QueryCall"/>, and operations on
/// one entity through <see cref="EntityOperations{TEntity}"/>.
/// </summary>
internal class Repository<TEntity, TId> : IRepository<TEntity, TId>
    where TEntity : class
    where TId : notnull
{
    private static readonly QueryMethod All = QueryMethod.Derived<TEntity>(nameof(FindAllAsync));
    private static readonly QueryMethod ById = QueryMethod
        .Derived<TEntity>(nameof(FindByIdAsync))
        .Where(EntityModel.IdPath, ConditionKind.Equal, 0);
    private static readonly QueryMethod ByIds = QueryMethod
        .Derived<TEntity>(nameof(FindAllByIdAsync))
        .Where(EntityModel.IdPath, ConditionKind.In, 0);

    private readonly UnitOfWorkHandle _unit;
    private readonly EntityModel _entity;

    public Repository(UnitOfWorkHandle unit)
    {
        _unit = unit;
        _entity = RepositoryRegistration.EntityOf(unit.Database.Started.Factory, typeof(TEntity), typeof(TId));
    }

    public Task<TEntity?> FindByIdAsync(TId id, CancellationToken cancellationToken = default)
    {
        var lookup = _entity.GetOrAdd(typeof(IdLookup), static (entity, _) => new IdLookup(entity));
        return lookup.TryFindAsync<TEntity>(_unit.Current, Required(id), cancellationToken)
            ?? Read(entities => entities.FindAsync(id, cancellationToken));
    }

    public Task<TEntity?> FindByIdAsync(TId id, LockMode lockMode, CancellationToken cancellationToken = default) =>
        Required(lockMode).GreaterThan(LockMode.Read)
            ? Write("locked", entities => entities.FindLockedAsync(Required(id), lockMode, cancellationToken))
            : FindByIdAsync(id, cancellationToken);

    public Task<TEntity?> FindByIdAsync(
        TId id,
        FetchPlan<TEntity> plan,
        CancellationToken cancellationToken = default
    ) =>
        Read(async entities =>
        {
            // Only a plan that joins references needs a query. Otherwise the session or the second-level cache may have
            // the entity.
            var tree = FetchTree.Of(_entity, Required(plan).Paths);
            if (tree is { JoinsReferences: true })
            {
                return await Call(ById, cancellationToken, Required(id))
                    .With(plan)
                    .OneOrNull<TEntity>()
                    .ConfigureAwait(false);
            }

            var entity = await entities.FindAsync(Required(id), cancellationToken).ConfigureAwait(false);
            if (tree is not null)
            {
                await new FetchLoader(QueryContext.Of(_unit.Session, cancellationToken), QueryOptions.None)
                    .LoadAsync(tree, [entity], isJoined: true)
                    .ConfigureAwait(false);
            }

            return entity;
        });

    public Task<IReadOnlyList<TEntity>> FindAllAsync(CancellationToken cancellationToken = default) =>
        FindAllAsync(FetchPlan.Of<TEntity>(), cancellationToken);

    public async Task<IReadOnlyList<TEntity>> FindAllAsync(
        FetchPlan<TEntity> plan,
        CancellationToken cancellationToken = default
    ) => await Call(All, cancellationToken).With(Required(plan)).List<TEntity>().ConfigureAwait(false);

    public Task<IReadOnlyList<TEntity>> FindAllByIdAsync(
        IEnumerable<TId> ids,
        CancellationToken cancellationToken = default
    ) => FindAllByIdAsync(ids, FetchPlan.Of<TEntity>(), cancellationToken);

    public async Task<IReadOnlyList<TEntity>> FindAllByIdAsync(
        IEnumerable<TId> ids,
        FetchPlan<TEntity> plan,
        CancellationToken cancellationToken = default
    )
    {
        var wanted = Required(ids).ToList();
        var keys = KeysOf(wanted);
        if (keys.Count == 0)
        {
            return [];
        }

        var places = keys.Index().ToDictionary(key => key.Item, key => key.Index, KeyParts.Comparer);
        var found = await Call(ByIds, cancellationToken, wanted)
            .With(Required(plan))
            .List<TEntity>()
            .ConfigureAwait(false);
        return [.. found.OrderBy(entity => places.GetValueOrDefault(_entity.KeyOf(entity), int.MaxValue))];
    }

    public Task<bool> ExistsByIdAsync(TId id, CancellationToken cancellationToken = default) =>
        _entity.TryPath(EntityModel.IdPath) is null
            ? Read(entities => entities.ExistsAsync(Required(id), cancellationToken))
            : Call(ById, cancellationToken, Required(id)).Exists().AsTask();

    public Task<long> CountAsync(CancellationToken cancellationToken = default) =>
        Call(All, cancellationToken).Count().AsTask();

    public TEntity GetReference(TId id)
    {
        var unit = _unit.Current;
        using var turn = unit.Connection.Lease.Gate.Enter();
        return unit.Session.Load<TEntity>(Required(id));
    }

    public IQueryable<TEntity> Query() => _unit.Session.Query<TEntity>();

    public Task<TId> NextIdAsync(CancellationToken cancellationToken = default) => Write("given an id", async _ =>
        {
            if (_entity.Persister.IdentifierGenerator is not ReservingGenerator ids)
            {
                throw new MappingException(
                    $"The ids of {_entity.Name} cannot be reserved. Map them with GeneratedBy.Counter()."
                );
            }

            var session = _unit.Session.GetSessionImplementation();
            return (TId)await ids.NextAsync(session, async: true, cancellationToken).ConfigureAwait(false);
        });

    public Task<TEntity> AddAsync(TEntity entity, CancellationToken cancellationToken = default) =>
        Write("added", entities => entities.AddAsync(Required(entity), cancellationToken));

    public Task<TEntity> SaveAsync(TEntity entity, CancellationToken cancellationToken = default) =>
        Write("saved", entities => entities.SaveAsync(Required(entity), cancellationToken));

    public Task DeleteAsync(TEntity entity, CancellationToken cancellationToken = default) =>
        Write("deleted", entities => entities.DeleteAsync(Required(entity), cancellationToken));

    public Task<bool> DeleteByIdAsync(TId id, CancellationToken cancellationToken = default) =>
        Write("deleted", async entities =>
        {
            var entity = await entities.FindAsync(Required(id), cancellationToken).ConfigureAwait(false);
            return entity is not null && await entities.DeleteAsync(entity, cancellationToken).ConfigureAwait(false);
        });

    public Task<int> DeleteAllByIdAsync(IEnumerable<TId> ids, CancellationToken cancellationToken = default) =>
        Write("deleted", _ => BulkDelete(cancellationToken).RunAsync(KeysOf(ids), areVisible: false).AsTask());

    public Task<int> DeleteAllAsync(
        Expression<Func<TEntity, bool>> predicate,
        CancellationToken cancellationToken = default
    ) => Write("deleted", async _ =>
        {
            var keys = await MatchingKeys
                .LockAsync(_entity, Query().Where(predicate), cancellationToken)
                .ConfigureAwait(false);
            return await BulkDelete(cancellationToken).RunAsync(keys, areVisible: true).ConfigureAwait(false);
        });

    public Task<int> UpdateAllAsync(
        Expression<Func<TEntity, bool>> predicate,
        Func<UpdateBuilder<TEntity>, UpdateBuilder<TEntity>> changes,
        CancellationToken cancellationToken = default
    ) =>
        Write("updated", _ =>
            BulkUpdate.RunAsync(_unit.Current, _entity, predicate, Required(changes), cancellationToken)
        );

    public Task<long> InsertAllAsync(IEnumerable<TEntity> entities, CancellationToken cancellationToken = default) =>
        InsertAllAsync(entities, progress: null, cancellationToken);

    public Task<long> InsertAllAsync(
        IEnumerable<TEntity> entities,
        IProgress<long>? progress,
        CancellationToken cancellationToken = default
    ) => InsertAllAsync(Required(entities).ToAsyncEnumerable(), progress, cancellationToken);

    public Task<long> InsertAllAsync(
        IAsyncEnumerable<TEntity> entities,
        CancellationToken cancellationToken = default
    ) => InsertAllAsync(entities, progress: null, cancellationToken);

    public Task<long> InsertAllAsync(
        IAsyncEnumerable<TEntity> entities,
        IProgress<long>? progress,
        CancellationToken cancellationToken = default
    ) =>
        Write("inserted", _ =>
            new BulkInsert(_unit.Current, _entity, cancellationToken).RunAsync(Required(entities), progress)
        );

    public Task LockAsync(TEntity entity, LockMode? lockMode = null, CancellationToken cancellationToken = default) =>
        Write("locked", entities =>
            entities.LockAsync(Required(entity), lockMode ?? LockMode.Upgrade, cancellationToken)
        );

    private static T Required<T>(
        T value,
        [System.Runtime.CompilerServices.CallerArgumentExpression(nameof(value))] string? name = null
    ) => value ?? throw new ArgumentNullException(name);

    private BulkDelete BulkDelete(CancellationToken cancellationToken) =>
        new(QueryContext.Of(_unit.Session, cancellationToken), _unit.Current.Source.Model, _entity);

    private QueryCall Call(QueryMethod method, CancellationToken cancellationToken, params object?[] arguments) =>
        new(_unit, method, arguments, isAsync: true, cancellationToken);

    /// <summary>The distinct ids, each as the values of its columns.</summary>
    private List<object?[]> KeysOf(IEnumerable<TId> ids)
    {
        var keys = Required(ids).Select(id => _entity.IdParts.Split(id)).Distinct(KeyParts.Comparer).ToList();
        if (keys.Exists(key => Array.IndexOf(key, null) >= 0))
        {
            throw new ArgumentException("An id, or a part of one, is null.", nameof(ids));
        }

        return keys;
    }

    private Task<T> Read<T>(Func<EntityOperations<TEntity>, Task<T>> operation) => Run(_unit.Current, operation);

    private Task<T> Write<T>(string verb, Func<EntityOperations<TEntity>, Task<T>> operation)
    {
        // The message is built only for a unit that will refuse the write.
        var unit = _unit.IsReadOnly ? _unit.ForWriting($"{typeof(TEntity).Name} was to be {verb}") : _unit.Current;
        return Run(unit, operation);
    }

    private Task<T> Run<T>(UnitOfWork unit, Func<EntityOperations<TEntity>, Task<T>> operation) =>
        unit.RunAsync(() => new ValueTask<T>(operation(new EntityOperations<TEntity>(unit, _entity.Persister))))
            .AsTask();
}

/// <summary>The repository of a database that was registered with a key.</summary>
internal sealed class KeyedRepository<TEntity, TId>([ServiceKey] object key, IServiceProvider services)
    : Repository<TEntity, TId>(services.GetRequiredKeyedService<UnitOfWorkHandle>(key))
    where TEntity : class
    where TId : notnull;
