using NHibernate;
using NHibernate.Collection;
using NHibernate.Engine;
using NHibernate.Event;
using NHibernate.Intercept;
using NHibernate.Mapping;
using NHibernate.Persister.Collection;
using NHibernate.Persister.Entity;
using NHibernate.Type;
using OrmPatterns.NH.Features.Bulk;
using OrmPatterns.NH.Features.Filters;
using OrmPatterns.NH.Features.Lifecycle;
using OrmPatterns.NH.Mapping;
using OrmPatterns.NH.Querying;

namespace OrmPatterns.NH.Features.Tenancy;

/// <summary>Stamps new rows with the tenant, and keeps rows from moving to another or referring to another's.</summary>
internal sealed class TenantWrites(MappingModel model, TenantFilter tenancy)
    : CollectionWriteListener,
        IPreInsertEventListener,
        IPreUpdateEventListener,
        IBulkObserver
{
    /// <summary>To be called before the mapping helpers, whose hooks may read the tenant.</summary>
    public static void Install(MappingModel model)
    {
        if (model.Filters.OfType<TenantFilter>().SingleOrDefault() is not { } tenancy)
        {
            return;
        }

        var listeners = model.Configuration.EventListeners;
        var listener = new TenantWrites(model, tenancy);
        listener.Install(model.Configuration);

        // This listener goes last, since one of the application's may change the state.
        listeners.PreInsertEventListeners = [.. listeners.PreInsertEventListeners, listener];
        listeners.PreUpdateEventListeners = [.. listeners.PreUpdateEventListeners, listener];
        model.Feature<BulkObservers>().Add(listener);
        model.Feature<ChangeFeatures>().Rules.Add(new TenantChangeRule(tenancy));
        EntityHooks.Of(model).Add(tenancy.RowType, new Stamp(tenancy));
        TenantReferences.Install(model.Configuration);
    }

    public bool OnPreInsert(PreInsertEvent @event)
    {
        Check(@event.Session, @event.Persister, @event.Entity, @event.State, before: null);
        return false;
    }

    public bool OnPreUpdate(PreUpdateEvent @event)
    {
        Check(@event.Session, @event.Persister, @event.Entity, @event.State, @event.OldState);
        return false;
    }

    public Task<bool> OnPreInsertAsync(PreInsertEvent @event, CancellationToken cancellationToken) =>
        Task.FromResult(OnPreInsert(@event));

    public Task<bool> OnPreUpdateAsync(PreUpdateEvent @event, CancellationToken cancellationToken) =>
        Task.FromResult(OnPreUpdate(@event));

    public void Inserting(ISessionImplementor session, IEntityPersister persister, object? id, object?[] state) =>
        CheckReferences(session, persister, id, state, before: null);

    public async ValueTask ChangingAsync(QueryContext context, string root, IReadOnlyCollection<object?[]> keys)
    {
        // The rows that the query has found are the tenant's, but a cascade goes past all filters.
        var entity = EntityModel.Find(context.Session.Factory, root)!;
        if (await tenancy.HidesAnyAsync(context, entity, keys).ConfigureAwait(false))
        {
            throw HiddenRows.Refusal(tenancy, context.Session, root, "deleted");
        }
    }

    public ValueTask FinishedAsync(QueryContext context, Type? inserted) => TenantReferences.CheckAsync(context);

    protected override void BeforeWrite(
        IEventSource session,
        IPersistentCollection collection,
        AbstractCollectionPersister role
    )
    {
        var mayReferToEntities =
            role.ElementType.IsAssociationType
            || role.ElementType.IsComponentType
            || role.IndexType?.IsAssociationType == true;
        if (role.IsInverse || !collection.WasInitialized || !mayReferToEntities)
        {
            return;
        }

        foreach (var (i, entry) in collection.Entries(role).Cast<object>().Index())
        {
            CheckValue(session, role.ElementType, collection.GetElement(entry));
            if (role.IndexType is { IsAssociationType: true } index)
            {
                CheckValue(session, index, collection.GetIndex(entry, i, role));
            }
        }
    }

    // A stateless session has no events of this kind, and is refused later.
    private void Check(
        IEventSource? session,
        IEntityPersister persister,
        object entity,
        object?[] state,
        object?[]? before
    )
    {
        if (session is null)
        {
            return;
        }

        if (
            tenancy.MemberOf(persister) is { } member
            && tenancy.RequireTenant(session, persister.EntityName) is { } tenant
        )
        {
            var rowTenant = member.IsKey ? member.Get(entity) : member.GetFrom(state, persister);
            if (!tenant.Equals(TenantFilter.TenantIn(member, rowTenant, session)))
            {
                throw HiddenRows.Refusal(tenancy, session, persister.EntityName, "written");
            }
        }

        var id = before is null && persister.IdentifierType.IsComponentType ? persister.GetIdentifier(entity) : null;
        CheckReferences(session, persister, id, state, before);
    }

    private void CheckReferences(
        ISessionImplementor session,
        IEntityPersister persister,
        object? id,
        object?[] state,
        object?[]? before
    )
    {
        CheckValue(session, persister.IdentifierType, id);
        for (var i = 0; i < state.Length; i++)
        {
            var type = persister.PropertyTypes[i];
            var isWritten =
                persister.PropertyInsertability[i]
                || persister.PropertyUpdateability[i]
                || type is OneToOneType { IsNullable: false };
            if (isWritten && (before is null || !ReferenceEquals(state[i], before[i])))
            {
                CheckValue(session, type, state[i]);
            }
        }

        // A plain member refers to a row too, if a reference or a collection reads its column as a foreign key.
        foreach (var (member, target) in ForeignKeyMembers.Of(model, tenancy, persister.EntityName))
        {
            var value = member.GetFrom(state, persister);
            if (value is not null && (before is null || !value.Equals(member.GetFrom(before, persister))))
            {
                TenantReferences.Add(tenancy, session, target, [value]);
            }
        }
    }

    private void CheckValue(ISessionImplementor session, IType type, object? value)
    {
        if (value is null || Equals(value, LazyPropertyInitializer.UnfetchedProperty))
        {
            return;
        }

        if (type is ComponentType component)
        {
            foreach (var (part, partValue) in component.Subtypes.Zip(component.GetPropertyValues(value)))
            {
                CheckValue(session, part, partValue);
            }
        }
        else if ((type.IsEntityType || type.IsAnyType) && tenancy.RowType.IsInstanceOfType(value))
        {
            var reference = type as EntityType;
            var entityName = reference?.GetAssociatedEntityName() ?? session.BestGuessEntityName(value);
            CheckTarget(session, new ReferenceTarget(entityName, reference?.RHSUniqueKeyPropertyName), value);
        }
    }

    /// <summary>
    /// Checks the tenant of a loaded entity at once, and queues any other for the check after the flush.
    /// </summary>
    private void CheckTarget(ISessionImplementor session, ReferenceTarget reference, object target)
    {
        if (NHibernateUtil.IsInitialized(target) && session.PersistenceContext.IsEntryFor(Proxies.Unwrap(target)))
        {
            if (StrictLoads.IsOfOtherTenant(tenancy, session, Proxies.Unwrap(target)))
            {
                throw HiddenRows.Refusal(tenancy, session, reference.EntityName, "referred to");
            }

            return;
        }

        TenantReferences.Add(tenancy, session, reference, reference.KeyOf(target, session.Factory));
    }

    /// <summary>Gives a new entity the current tenant, and refuses one that names another.</summary>
    private sealed class Stamp(TenantFilter tenancy) : EntityHook
    {
        public override bool RunsInBulk => true;

        /// <summary>The tenant may be a part of the id, which NHibernate reads first.</summary>
        public override void BeforeSaveOrMerge(HookContext context)
        {
            if (tenancy.RequireTenant(context.Session, context.Persister.EntityName) is { } tenant)
            {
                Fill(context, tenant);
            }
        }

        public override void BeforeInsert(HookContext context)
        {
            var name = context.Persister.EntityName;
            var required = tenancy.RequireTenant(context.Session, name);
            var rowTenant = Fill(context, tenancy.TenantOf(context.Session));
            if (TenantFilter.IsUnset(rowTenant))
            {
                throw new ValueRefusedException(
                    tenancy.MemberOf(context.Persister)!.Name,
                    "names no tenant, and there is no current one. Set it."
                );
            }

            if (required is not null && !required.Equals(rowTenant))
            {
                throw HiddenRows.Refusal(tenancy, context.Session, name, "added");
            }
        }

        /// <summary>A client does not send the tenant, and inside <c>AcrossTenants</c> the current one may not be the row's.</summary>
        public override void AfterMerge(HookContext context, EntityEntry entry)
        {
            var member = tenancy.MemberOf(context.Persister)!;
            if (TenantFilter.IsUnset(member.Get(context.Entity)))
            {
                member.Set(context.Entity, member.GetStored(context.Entity, entry));
            }
        }

        /// <summary>Sets the entity's tenant if it has none, and returns the one that it has then.</summary>
        private object? Fill(HookContext context, object? tenant)
        {
            var member = tenancy.MemberOf(context.Persister)!;
            var rowTenant = TenantFilter.TenantIn(member, member.Get(context.Entity), context.Session);
            if (!TenantFilter.IsUnset(rowTenant) || tenant is null)
            {
                return rowTenant;
            }

            member.Set(
                context.Entity,
                member.Value is ToOne reference ? context.Session.Load(reference.ReferencedEntityName, tenant) : tenant
            );
            return TenantFilter.TenantIn(member, member.Get(context.Entity), context.Session);
        }
    }
}
