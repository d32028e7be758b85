using Microsoft.Extensions.DependencyInjection;
using NHibernate;
using NHibernate.Linq;
using NHibernate.Persister.Entity;
using OrmPatterns.NH.UnitsOfWork;

namespace OrmPatterns.NH.Repositories;

internal class Repository<TEntity, TId> : IRepository<TEntity, TId>
    where TEntity : class
    where TId : notnull
{
    private readonly UnitOfWorkHandle _unit;
    private readonly IEntityPersister _persister;

    public Repository(UnitOfWorkHandle unit)
    {
        _unit = unit;
        _persister = unit.Database.Started.Factory.TryGetEntityPersister(typeof(TEntity).FullName)
            ?? throw new MappingException($"{typeof(TEntity).Name} is not mapped, so it has no repository. Add its map with AddMapping.");
        var idType = _persister.IdentifierType.ReturnedClass;
        if (!idType.IsAssignableFrom(typeof(TId)))
        {
            throw new MappingException(
                $"The id of {typeof(TEntity).Name} is {idType.Name}, not {typeof(TId).Name}. Use IRepository<{typeof(TEntity).Name}, {idType.Name}>.");
        }
    }

    public Task<TEntity?> FindByIdAsync(TId id, CancellationToken cancellationToken = default) =>
        Read(entities => entities.FindAsync(Required(id), cancellationToken));

    public Task<TEntity?> FindByIdAsync(TId id, LockMode lockMode, CancellationToken cancellationToken = default) =>
        Required(lockMode).GreaterThan(LockMode.Read)
            ? Write("locked", entities => entities.FindLockedAsync(Required(id), lockMode, cancellationToken))
            : FindByIdAsync(id, cancellationToken);

    public async Task<IReadOnlyList<TEntity>> FindAllAsync(CancellationToken cancellationToken = default) =>
        await Read(_ => Query().ToListAsync(cancellationToken)).ConfigureAwait(false);

    public Task<bool> ExistsByIdAsync(TId id, CancellationToken cancellationToken = default) =>
        Read(entities => entities.ExistsAsync(Required(id), cancellationToken));

    public Task<long> CountAsync(CancellationToken cancellationToken = default) => Read(_ => Query().LongCountAsync(cancellationToken));

    public TEntity GetReference(TId id)
    {
        var unit = _unit.Current;
        using var turn = unit.Connection.Lease.Gate.Enter();
        return unit.Session.Load<TEntity>(Required(id));
    }

    public IQueryable<TEntity> Query() => _unit.Session.Query<TEntity>();

    public Task<TEntity> AddAsync(TEntity entity, CancellationToken cancellationToken = default) =>
        Write("added", entities => entities.AddAsync(Required(entity), cancellationToken));

    public Task<TEntity> SaveAsync(TEntity entity, CancellationToken cancellationToken = default) =>
        Write("saved", entities => entities.SaveAsync(Required(entity), cancellationToken));

    public Task DeleteAsync(TEntity entity, CancellationToken cancellationToken = default) =>
        Write("deleted", entities => entities.DeleteAsync(Required(entity), cancellationToken));

    public Task<bool> DeleteByIdAsync(TId id, CancellationToken cancellationToken = default) => Write(
        "deleted",
        async entities => await entities.FindAsync(Required(id), cancellationToken).ConfigureAwait(false) is { } entity
            && await entities.DeleteAsync(entity, cancellationToken).ConfigureAwait(false));

    public Task LockAsync(TEntity entity, LockMode? lockMode = null, CancellationToken cancellationToken = default) =>
        Write("locked", entities => entities.LockAsync(Required(entity), lockMode ?? LockMode.Upgrade, cancellationToken));

    private static T Required<T>(T value, [System.Runtime.CompilerServices.CallerArgumentExpression(nameof(value))] string? name = null) =>
        value ?? throw new ArgumentNullException(name);

    private Task<T> Read<T>(Func<EntityOperations<TEntity>, Task<T>> operation) => Run(_unit.Current, operation);

    private Task<T> Write<T>(string verb, Func<EntityOperations<TEntity>, Task<T>> operation) =>
        Run(_unit.IsReadOnly ? _unit.ForWriting($"{typeof(TEntity).Name} was to be {verb}") : _unit.Current, operation);

    private Task<T> Run<T>(UnitOfWork unit, Func<EntityOperations<TEntity>, Task<T>> operation) =>
        unit.RunAsync((operation, _persister), static (unit, call) => call.operation(new EntityOperations<TEntity>(unit, call._persister)));
}

/// <summary>The repository of a database that was registered with a key.</summary>
internal sealed class KeyedRepository<TEntity, TId>([ServiceKey] object key, IServiceProvider services)
    : Repository<TEntity, TId>(services.GetRequiredKeyedService<UnitOfWorkHandle>(key))
    where TEntity : class
    where TId : notnull;
