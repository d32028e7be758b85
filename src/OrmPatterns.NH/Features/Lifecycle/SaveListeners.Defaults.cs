using NHibernate;
using NHibernate.Event;
using NHibernate.Event.Default;
using NHibernate.Persister.Entity;
using OrmPatterns.NH.Sessions.Connections;
using OrmPatterns.NH.Storage.Providers;

namespace OrmPatterns.NH.Features.Lifecycle;

/// <summary>This part has the subclasses that take the place of NHibernate's default listeners.</summary>
internal sealed partial class SaveListeners
{
    /// <summary>
    /// A merge or a persist delays an insert with an identity column, and then fails on the keys between it and its
    /// parent or children. A unit of work is in a transaction, and has no reason to delay.
    /// </summary>
    private static bool InsertsAtOnce(IEventSource session) =>
        ManagedConnection.OfUnit(session) is not null && ((ISession)session).FlushMode != FlushMode.Manual;

    private sealed class Update(SaveListeners shared) : ISaveOrUpdateEventListener
    {
        public void OnSaveOrUpdate(SaveOrUpdateEvent @event) => shared.Prepare(@event.Session, @event.Entity);

        public Task OnSaveOrUpdateAsync(SaveOrUpdateEvent @event, CancellationToken cancellationToken) =>
            Synchronous.AsTask(OnSaveOrUpdate, @event);
    }

    private sealed class Save(SaveListeners shared) : DefaultSaveEventListener
    {
        protected override object SaveWithGeneratedId(
            object entity,
            string entityName,
            object anything,
            IEventSource source,
            bool requiresImmediateIdAccess
        ) =>
            ReservedIds.Take(source, entityName, entity) is { } id
                ? SaveWithRequestedId(entity, id, entityName, anything, source)
                : base.SaveWithGeneratedId(entity, entityName, anything, source, requiresImmediateIdAccess);

        protected override Task<object> SaveWithGeneratedIdAsync(
            object entity,
            string entityName,
            object anything,
            IEventSource source,
            bool requiresImmediateIdAccess,
            CancellationToken cancellationToken
        ) =>
            ReservedIds.Take(source, entityName, entity) is { } id
                ? SaveWithRequestedIdAsync(entity, id, entityName, anything, source, cancellationToken)
                : base.SaveWithGeneratedIdAsync(
                    entity,
                    entityName,
                    anything,
                    source,
                    requiresImmediateIdAccess,
                    cancellationToken
                );

        protected override bool InvokeSaveLifecycle(object entity, IEntityPersister persister, IEventSource source) =>
            base.InvokeSaveLifecycle(entity, persister, source) || shared.BeforeInsert(entity, persister, source);
    }

    private sealed class SaveOrUpdate(SaveListeners shared) : DefaultSaveOrUpdateEventListener
    {
        protected override object SaveWithGeneratedId(
            object entity,
            string entityName,
            object anything,
            IEventSource source,
            bool requiresImmediateIdAccess
        ) =>
            ReservedIds.Take(source, entityName, entity) is { } id
                ? SaveWithRequestedId(entity, id, entityName, anything, source)
                : base.SaveWithGeneratedId(entity, entityName, anything, source, requiresImmediateIdAccess);

        protected override Task<object> SaveWithGeneratedIdAsync(
            object entity,
            string entityName,
            object anything,
            IEventSource source,
            bool requiresImmediateIdAccess,
            CancellationToken cancellationToken
        ) =>
            ReservedIds.Take(source, entityName, entity) is { } id
                ? SaveWithRequestedIdAsync(entity, id, entityName, anything, source, cancellationToken)
                : base.SaveWithGeneratedIdAsync(
                    entity,
                    entityName,
                    anything,
                    source,
                    requiresImmediateIdAccess,
                    cancellationToken
                );

        protected override bool InvokeSaveLifecycle(object entity, IEntityPersister persister, IEventSource source) =>
            base.InvokeSaveLifecycle(entity, persister, source) || shared.BeforeInsert(entity, persister, source);
    }

    private sealed class Merge(SaveListeners shared) : CompositeIdMerge
    {
        protected override object SaveWithGeneratedId(
            object entity,
            string entityName,
            object anything,
            IEventSource source,
            bool requiresImmediateIdAccess
        ) => base.SaveWithGeneratedId(entity, entityName, anything, source, InsertsAtOnce(source));

        protected override Task<object> SaveWithGeneratedIdAsync(
            object entity,
            string entityName,
            object anything,
            IEventSource source,
            bool requiresImmediateIdAccess,
            CancellationToken cancellationToken
        ) =>
            base.SaveWithGeneratedIdAsync(
                entity,
                entityName,
                anything,
                source,
                InsertsAtOnce(source),
                cancellationToken
            );

        protected override bool InvokeSaveLifecycle(object entity, IEntityPersister persister, IEventSource source) =>
            base.InvokeSaveLifecycle(entity, persister, source)
            || shared.BeforeInsert(entity, persister, source, isCopy: true);
    }

    private sealed class Persist(SaveListeners shared) : DefaultPersistEventListener
    {
        protected override object SaveWithGeneratedId(
            object entity,
            string entityName,
            object anything,
            IEventSource source,
            bool requiresImmediateIdAccess
        ) => base.SaveWithGeneratedId(entity, entityName, anything, source, NeedsParent(entity, entityName, source));

        protected override Task<object> SaveWithGeneratedIdAsync(
            object entity,
            string entityName,
            object anything,
            IEventSource source,
            bool requiresImmediateIdAccess,
            CancellationToken cancellationToken
        ) =>
            base.SaveWithGeneratedIdAsync(
                entity,
                entityName,
                anything,
                source,
                NeedsParent(entity, entityName, source),
                cancellationToken
            );

        protected override bool InvokeSaveLifecycle(object entity, IEntityPersister persister, IEventSource source) =>
            base.InvokeSaveLifecycle(entity, persister, source) || shared.BeforeInsert(entity, persister, source);

        /// <summary>A delayed insert would store null for a parent that is not inserted yet.</summary>
        private static bool NeedsParent(object entity, string entityName, IEventSource session)
        {
            var persister = session.GetEntityPersister(entityName, entity);
            return session.PersistenceContext.CascadeLevel > 0
                && InsertsAtOnce(session)
                && persister
                    .PropertyTypes.Where((type, i) => type.IsEntityType && !persister.PropertyNullability[i])
                    .Any();
        }
    }

    private sealed class PersistOnFlush(SaveListeners shared) : DefaultPersistOnFlushEventListener
    {
        protected override bool InvokeSaveLifecycle(object entity, IEntityPersister persister, IEventSource source) =>
            base.InvokeSaveLifecycle(entity, persister, source) || shared.BeforeInsert(entity, persister, source);
    }
}
