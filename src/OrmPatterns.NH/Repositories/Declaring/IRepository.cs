using System.Linq.Expressions;
using NHibernate;
using NHibernate.Linq;

namespace OrmPatterns.NH;

/// <summary>The operations on one mapped entity, in the current unit of work. It resolves for every mapped entity.</summary>
/// <typeparam name="TEntity">The entity.</typeparam>
/// <typeparam name="TId">The type of its id. For a composite id without a key class, the entity itself.</typeparam>
public interface IRepository<TEntity, TId>
    where TEntity : class
    where TId : notnull
{
    /// <summary>The entity with this id, or null if there is none or a filter hides it.</summary>
    Task<TEntity?> FindByIdAsync(TId id, CancellationToken cancellationToken = default);

    /// <summary>Locks the row until the unit ends, and returns its present state, also where the entity was loaded before.</summary>
    Task<TEntity?> FindByIdAsync(TId id, LockMode lockMode, CancellationToken cancellationToken = default);

    /// <summary>The entity with this id, with the references and collections of the plan loaded.</summary>
    Task<TEntity?> FindByIdAsync(TId id, FetchPlan<TEntity> plan, CancellationToken cancellationToken = default);

    /// <summary>All entities, in no particular order.</summary>
    Task<IReadOnlyList<TEntity>> FindAllAsync(CancellationToken cancellationToken = default);

    /// <summary>All entities, with the references and collections of the plan loaded.</summary>
    Task<IReadOnlyList<TEntity>> FindAllAsync(FetchPlan<TEntity> plan, CancellationToken cancellationToken = default);

    /// <summary>The entities with any number of ids, in one statement: each once, in the order of the ids, and without those that are missing.</summary>
    Task<IReadOnlyList<TEntity>> FindAllByIdAsync(IEnumerable<TId> ids, CancellationToken cancellationToken = default);

    /// <summary>The entities with these ids, with the references and collections of the plan loaded.</summary>
    Task<IReadOnlyList<TEntity>> FindAllByIdAsync(
        IEnumerable<TId> ids,
        FetchPlan<TEntity> plan,
        CancellationToken cancellationToken = default
    );

    /// <summary>Whether the entity exists. It is not loaded.</summary>
    Task<bool> ExistsByIdAsync(TId id, CancellationToken cancellationToken = default);

    /// <summary>The number of entities.</summary>
    Task<long> CountAsync(CancellationToken cancellationToken = default);

    /// <summary>A stand-in for the entity, to set a reference with. It sends no statement until it is read.</summary>
    TEntity GetReference(TId id);

    /// <summary>A LINQ query over the entities. <c>ToListAsync</c> and its kin are in <c>NHibernate.Linq</c>.</summary>
    IQueryable<TEntity> Query();

    /// <summary>Reserves an id, to give to an entity before it is added. The map must use <c>GeneratedBy.Counter()</c>, or a typed Guid.</summary>
    Task<TId> NextIdAsync(CancellationToken cancellationToken = default);

    /// <summary>Adds a new entity, and returns it with its id. It does not look whether the id is taken.</summary>
    Task<TEntity> AddAsync(TEntity entity, CancellationToken cancellationToken = default);

    /// <summary>
    /// Adds the entity if it is new, and otherwise updates its row. Go on with the entity that is returned:
    /// for one from an earlier unit of work, that is this unit's copy, which has the new version.
    /// </summary>
    /// <exception cref="VersionConflictException">The row has another version, or was deleted.</exception>
    Task<TEntity> SaveAsync(TEntity entity, CancellationToken cancellationToken = default);

    /// <summary>Deletes the entity and what its map cascades to. It may come from an earlier unit of work, and may be gone already.</summary>
    /// <exception cref="VersionConflictException">The row has another version.</exception>
    Task DeleteAsync(TEntity entity, CancellationToken cancellationToken = default);

    /// <summary>Deletes the entity with this id, and returns whether there was one.</summary>
    Task<bool> DeleteByIdAsync(TId id, CancellationToken cancellationToken = default);

    /// <summary>
    /// Deletes the entities with any number of ids, and the rows that they own, and returns how many of the entities there were.
    /// It loads none, so it calls no listener and checks no version.
    /// </summary>
    /// <exception cref="MappingException">The map needs the entities loaded to delete them.</exception>
    Task<int> DeleteAllByIdAsync(IEnumerable<TId> ids, CancellationToken cancellationToken = default);

    /// <summary>Deletes the entities that match, as <see cref="DeleteAllByIdAsync"/> does, and returns their number.</summary>
    Task<int> DeleteAllAsync(Expression<Func<TEntity, bool>> predicate, CancellationToken cancellationToken = default);

    /// <summary>
    /// Changes the entities that match without loading them, raises their versions, and returns their number.
    /// Entities that the unit has loaded show the new values. It calls no listener.
    /// </summary>
    /// <example><c>UpdateAllAsync(t => t.Price &lt; 1, set => set.Set(t => t.Price, t => t.Price * 2))</c></example>
    Task<int> UpdateAllAsync(
        Expression<Func<TEntity, bool>> predicate,
        Func<UpdateBuilder<TEntity>, UpdateBuilder<TEntity>> changes,
        CancellationToken cancellationToken = default
    );

    /// <summary>
    /// Inserts any number of new entities in flat memory, and returns their number. They do not join the session, nothing cascades,
    /// no listener is called, and an id that the database makes while it inserts is not read back.
    /// </summary>
    Task<long> InsertAllAsync(IEnumerable<TEntity> entities, CancellationToken cancellationToken = default);

    /// <summary>Inserts the entities, and reports after each batch how many have been sent.</summary>
    Task<long> InsertAllAsync(
        IEnumerable<TEntity> entities,
        IProgress<long>? progress,
        CancellationToken cancellationToken = default
    );

    /// <summary>Inserts the entities as they arrive.</summary>
    Task<long> InsertAllAsync(IAsyncEnumerable<TEntity> entities, CancellationToken cancellationToken = default);

    /// <summary>Inserts the entities as they arrive, and reports after each batch how many have been sent.</summary>
    Task<long> InsertAllAsync(
        IAsyncEnumerable<TEntity> entities,
        IProgress<long>? progress,
        CancellationToken cancellationToken = default
    );

    /// <summary>
    /// Locks the row of an entity of this unit until the unit ends, by default with <see cref="LockMode.Upgrade"/>.
    /// A versioned entity must still have its version; any other is read again, so that it is not stale.
    /// </summary>
    /// <exception cref="VersionConflictException">The row has another version, or was deleted.</exception>
    Task LockAsync(TEntity entity, LockMode? lockMode = null, CancellationToken cancellationToken = default);
}
