using NHibernate;
using NHibernate.Criterion;
using NHibernate.Engine;
using NHibernate.Event;
using NHibernate.Id;
using NHibernate.Persister.Entity;
using NHibernate.Proxy;
using OrmPatterns.NH.Features.Keys;
using OrmPatterns.NH.Features.Lifecycle;
using OrmPatterns.NH.Features.SoftDelete;
using OrmPatterns.NH.Mapping;
using OrmPatterns.NH.Querying;
using OrmPatterns.NH.Sessions.UnitsOfWork;

namespace OrmPatterns.NH.Repositories;

/// <summary>The operations on single entities, in terms of the session.</summary>
internal readonly struct EntityOperations<TEntity>(UnitOfWork unit, IEntityPersister persister)
    where TEntity : class
{
    private ISession Session => unit.Session;

    private ISessionImplementor Implementor => unit.Session.GetSessionImplementation();

    public async Task<TEntity?> FindAsync(object id, CancellationToken cancellationToken)
    {
        var entity = await GetAsync(id, cancellationToken).ConfigureAwait(false);
        return entity is not null && IsVisible(entity) ? entity : null;
    }

    public async Task<bool> ExistsAsync(object id, CancellationToken cancellationToken) =>
        await Session
            .CreateCriteria(persister.EntityName)
            .Add(Restrictions.IdEq(id))
            .SetProjection(Projections.RowCount())
            .UniqueResultAsync<int>(cancellationToken)
            .ConfigureAwait(false) > 0;

    public async Task<TEntity> AddAsync(TEntity entity, CancellationToken cancellationToken)
    {
        SoftDeleteRule.RefuseIfJustDeleted(unit.Connection, entity);

        // The new row may take a unique value from one that was just marked as deleted.
        if (SoftDeleteRule.HasUnsentMarks(unit.Connection))
        {
            await Session.FlushAsync(cancellationToken).ConfigureAwait(false);
        }

        await Session.SaveAsync(entity, cancellationToken).ConfigureAwait(false);
        return entity;
    }

    public async Task<TEntity> SaveAsync(TEntity entity, CancellationToken cancellationToken)
    {
        if (Session.Contains(entity) || StreamSessionOf(entity) is not null)
        {
            return entity;
        }

        PrepareId(entity);
        var id = IdOf(entity) ?? DerivedIdOf(entity);
        if (id is null)
        {
            return await AddAsync(entity, cancellationToken).ConfigureAwait(false);
        }

        if (await GetAsync(id, cancellationToken).ConfigureAwait(false) is { } stored)
        {
            // A row that a filter hides counts as deleted.
            if (!IsVisible(stored))
            {
                throw new VersionConflictException(persister.EntityName, id);
            }

            ThrowIfClassDiffers(stored, entity);
            var context = QueryContext.Of(Session, cancellationToken);
            return await GraphMerge.RunAsync(context, persister, entity).ConfigureAwait(false);
        }

        // A generated id or a version shows that the row once existed. Inserting it again would undo a delete.
        var isNew = HasOwnId && NHibernateUtil.IsInitialized(entity) && !HasStoredVersion(Proxies.Unwrap(entity));
        if (!isNew || IsLoadedButHidden(id))
        {
            throw new VersionConflictException(persister.EntityName, id);
        }

        return await AddAsync(entity, cancellationToken).ConfigureAwait(false);
    }

    public async Task<bool> DeleteAsync(TEntity entity, CancellationToken cancellationToken)
    {
        if (StreamSessionOf(entity) is { } stream)
        {
            await stream.DeleteAsync(entity, cancellationToken).ConfigureAwait(false);
            return true;
        }

        PrepareId(entity);
        var id = IdOf(entity);
        var stored = id is null ? null : await GetAsync(id, cancellationToken).ConfigureAwait(false);
        if (stored is null && entity is not INHibernateProxy && Session.Contains(entity))
        {
            stored = entity;
        }

        if (stored is null)
        {
            return false;
        }

        var isHidden = ReferenceEquals(stored, entity) ? IsForbidden(stored) : !IsVisible(stored);
        if (isHidden)
        {
            return false;
        }

        if (VersionsDiffer(entity, stored))
        {
            throw new VersionConflictException(persister.EntityName, id);
        }

        await Session.DeleteAsync(stored, cancellationToken).ConfigureAwait(false);
        return true;
    }

    public async Task<TEntity?> FindLockedAsync(object id, LockMode mode, CancellationToken cancellationToken)
    {
        // Reading the row again would discard changes that are not flushed.
        await Session.FlushAsync(cancellationToken).ConfigureAwait(false);
        var loaded = Implementor.PersistenceContext.GetEntity(Implementor.GenerateEntityKey(id, persister));
        var exists = await RowLock.TakeAsync(Implementor, persister, id, mode, cancellationToken).ConfigureAwait(false);
        if (!exists)
        {
            return null;
        }

        var entity = await GetAsync(id, cancellationToken).ConfigureAwait(false);
        if (entity is null)
        {
            return null;
        }

        if (loaded is not null || persister.HasCache)
        {
            await Session.RefreshAsync(entity, cancellationToken).ConfigureAwait(false);
        }

        if (mode == LockMode.Force && persister.IsVersioned)
        {
            await Session.LockAsync(entity, mode, cancellationToken).ConfigureAwait(false);
        }

        return IsVisible(entity) ? entity : null;
    }

    public async Task<bool> LockAsync(TEntity entity, LockMode mode, CancellationToken cancellationToken)
    {
        if (!Session.Contains(entity))
        {
            throw new ArgumentException(
                $"This {typeof(TEntity).Name} does not belong to the unit of work. Use FindByIdAsync with a lock mode.",
                nameof(entity)
            );
        }

        var id = Session.GetIdentifier(entity);
        if (persister.IsVersioned || !mode.GreaterThan(LockMode.Read))
        {
            await Session.LockAsync(entity, mode, cancellationToken).ConfigureAwait(false);
            return true;
        }

        if (await FindLockedAsync(id, mode, cancellationToken).ConfigureAwait(false) is null)
        {
            throw new VersionConflictException(persister.EntityName, id);
        }

        return true;
    }

    private static void ThrowIfClassDiffers(TEntity stored, TEntity entity)
    {
        var actual = Proxies.MappedClassOf(NHibernateUtil.GetClass(stored));
        if (NHibernateUtil.IsInitialized(entity) && actual != Proxies.MappedClassOf(NHibernateUtil.GetClass(entity)))
        {
            throw new ArgumentException(
                $"The row with this id is a {actual.Name}, and cannot change its class. Delete it, and add the new entity.",
                nameof(entity)
            );
        }
    }

    /// <summary>Lets the hooks complete a composite id, for example with the tenant.</summary>
    private void PrepareId(TEntity entity)
    {
        if (entity is not INHibernateProxy && persister.IdentifierType.IsComponentType)
        {
            var context = new HookContext((IEventSource)Session, Implementor.PersisterOf(entity), entity);
            foreach (var hook in EntityHooks.Of(unit.Source.Model).For(context.Persister))
            {
                hook.BeforeSaveOrMerge(context);
            }
        }
    }

    /// <summary>
    /// Whether the session has the row although the load gave null, as it does for a row that tenancy or soft delete
    /// hides.
    /// </summary>
    private bool IsLoadedButHidden(object id) =>
        Implementor.PersistenceContext.GetEntity(Implementor.GenerateEntityKey(id, persister)) is TEntity loaded
        && !IsVisible(loaded);

    private bool VersionsDiffer(TEntity entity, TEntity stored)
    {
        if (!persister.IsVersioned || !NHibernateUtil.IsInitialized(entity))
        {
            return false;
        }

        var version = persister.GetVersion(Proxies.Unwrap(entity));
        var storedVersion = persister.GetVersion(Proxies.Unwrap(stored));
        return !persister.VersionType.IsEqual(version, storedVersion);
    }

    private bool IsForbidden(TEntity entity)
    {
        var session = Implementor;
        return unit.Source.Model.Filters.Exists(filter => filter.ForbidsWrite(session, Proxies.Unwrap(entity)));
    }

    private ISession? StreamSessionOf(TEntity entity) =>
        unit.Connection.Lease.StreamSessions.Find(session => session.Contains(entity));

    private bool HasOwnId => persister.IdentifierGenerator is Assigned or ForeignGenerator or ReservingGenerator;

    private bool HasStoredVersion(object entity) =>
        persister.IsVersioned
        && persister.EntityMetamodel.VersionProperty.UnsavedValue.IsUnsaved(persister.GetVersion(entity)) == false;

    private bool IsVisible(TEntity entity)
    {
        foreach (var filter in unit.Source.Model.Filters)
        {
            if (!filter.Admits(Session, Proxies.Unwrap(entity)))
            {
                return false;
            }
        }

        return true;
    }

    /// <summary>Null for an entity that has no id yet.</summary>
    private object? IdOf(TEntity entity)
    {
        var id = entity is INHibernateProxy proxy
            ? proxy.HibernateLazyInitializer.Identifier
            : persister.GetIdentifier(entity);
        var isUnsaved =
            persister.IdentifierGenerator is not Assigned
            && persister.EntityMetamodel.IdentifierProperty.UnsavedValue.IsUnsaved(id) == true;
        return isUnsaved ? null : id;
    }

    /// <summary>
    /// For an entity that shares the id of another, copies that id to it and returns it. Null if the other is not
    /// stored.
    /// </summary>
    private object? DerivedIdOf(TEntity entity)
    {
        if (unit.Source.Model.DerivedKeys.GetValueOrDefault(persister.RootEntityName) is not { } reference)
        {
            return null;
        }

        var other = persister.GetPropertyValue(entity, reference);
        if (other is null)
        {
            return null;
        }

        if (!Session.Contains(other) && ForeignKeys.IsTransientFast(null, other, Implementor) == true)
        {
            return null;
        }

        var id = ForeignKeys.GetEntityIdentifierIfNotUnsaved(null, other, Implementor);
        persister.SetIdentifier(entity, id);
        return id;
    }

    private async Task<TEntity?> GetAsync(object id, CancellationToken cancellationToken)
    {
        // An id without a key class is an entity itself, and NHibernate would load the row into it.
        var key = persister.HasIdentifierProperty ? id : persister.IdentifierType.DeepCopy(id, unit.Source.Factory);
        return await Session.GetAsync(persister.EntityName, key, cancellationToken).ConfigureAwait(false) as TEntity;
    }
}
