using NHibernate;
using NHibernate.Engine;
using NHibernate.Event;
using NHibernate.Mapping;
using NHibernate.Persister.Entity;
using OrmPatterns.NH.Features.Filters;
using OrmPatterns.NH.Features.Lifecycle;
using OrmPatterns.NH.Mapping;
using OrmPatterns.NH.Querying;
using OrmPatterns.NH.Sessions.Connections;

namespace OrmPatterns.NH.Features.SoftDelete;

/// <summary>Turns the delete of an entity into a mark. What it owns is marked too, or left as it is, so that it can be restored whole.</summary>
internal sealed class SoftDeleteRule(MappingModel model, HiddenChildren hiddenChildren) : FlushListener
{
    public static void Install(MappingModel model, HiddenChildren hiddenChildren)
    {
        if (model.Filters.Exists(filter => filter is SoftDeleteFilter))
        {
            var listeners = model.Configuration.EventListeners;
            var rule = new SoftDeleteRule(model, hiddenChildren);
            listeners.FlushEventListeners = [.. listeners.FlushEventListeners, rule];
            model.Feature<DeleteRules>().Add(rule.MarkAsync);
        }
    }

    /// <summary>Whether a row may still hold a unique value that the session has deleted.</summary>
    public static bool HasUnsentMarks(ManagedConnection connection) =>
        connection.FindState<Marks>() is { AreUnsent: true };

    /// <summary>Throws for an entity that the unit has deleted, since adding it again would leave it deleted.</summary>
    public static void RefuseIfJustDeleted(ManagedConnection connection, object entity, object? newOwner = null)
    {
        if (
            connection.FindState<Marks>()?.Deleted is { } deleted
            && IsStillMarked(entity)
            && (newOwner is null || !IsStillMarked(newOwner))
        )
        {
            throw new HibernateException(
                $"A {entity.GetType().Name} is added after this unit of work has deleted it, perhaps as an orphan. Give it its new owner before the next query, or call RestoreByIdAsync."
            );
        }

        bool IsStillMarked(object row) =>
            deleted.TryGetValue(row, out var mark) && SoftDeleteFilter.IsMark(mark.Get(row));
    }

    /// <summary>After a flush, the collections that have held the marked entities load again without them.</summary>
    protected override ValueTask RunAsync(QueryContext context)
    {
        if ((context.Session.Connection as ManagedConnection)?.FindState<Marks>() is { AreUnsent: true } marks)
        {
            marks.AreUnsent = false;
            foreach (var filter in model.Filters.OfType<SoftDeleteFilter>())
            {
                FilteredCollections.Unload((ISession)context.Session, filter.Roles);
            }
        }

        return default;
    }

    private static async ValueTask CascadeAsync(QueryContext context, IEntityPersister persister, object entity)
    {
        var session = (IEventSource)context.Session;
        session.PersistenceContext.IncrementCascadeLevel();
        try
        {
            CascadePoint[] points = [CascadePoint.AfterInsertBeforeDelete, CascadePoint.BeforeInsertAfterDelete];
            foreach (var point in points)
            {
                var cascade = new Cascade(CascadingAction.Delete, point, session);
                var transient = new HashSet<object>(ReferenceEqualityComparer.Instance);
                await context
                    .DoAsync(
                        () => cascade.CascadeOn(persister, entity, transient),
                        token => cascade.CascadeOnAsync(persister, entity, transient, token)
                    )
                    .ConfigureAwait(false);
            }
        }
        finally
        {
            session.PersistenceContext.DecrementCascadeLevel();
        }
    }

    /// <summary>The session's own entity for the row of a detached one. Null if there is none.</summary>
    private static async ValueTask<object?> LoadAsync(QueryContext context, object detached)
    {
        if (AttachedRows.ModelOfStored(context.Session, detached)?.Persister is not { } persister)
        {
            return null;
        }

        var id = persister.IdentifierType.DeepCopy(persister.GetIdentifier(detached), persister.Factory);
        var found = await context.GetAsync(persister, id).ConfigureAwait(false);
        if (found is null)
        {
            return null;
        }

        var stored = Proxies.Unwrap(found);
        if (
            persister.IsVersioned
            && !persister.VersionType.IsEqual(persister.GetVersion(detached), persister.GetVersion(stored))
        )
        {
            throw new VersionConflictException(persister.EntityName, id);
        }

        return stored;
    }

    /// <summary>
    /// The delete rule. It handles the delete of an entity with a mark, and of all that its cascade reaches.
    /// </summary>
    private async ValueTask<bool> MarkAsync(QueryContext context, object given)
    {
        var filter = SoftDeleteFilter.Marking(model, context.Session, given.GetType());
        var marks = context.Connection.GetOrAddState<Marks>();
        var isFirst = marks.Visited.Count == 0;
        if (filter is null && isFirst)
        {
            return false;
        }

        var persistenceContext = context.Session.PersistenceContext;
        var entity = persistenceContext.IsEntryFor(given)
            ? given
            : await LoadAsync(context, given).ConfigureAwait(false);
        if (entity is null && !isFirst && marks.Visited.Add(given))
        {
            // The flush will save this new child of a marked owner.
            var persister = context.Session.PersisterOf(given);
            filter?.MemberOf(persister)!.Set(given, filter.MarkAt(marks.Time));
            await CascadeAsync(context, persister, given).ConfigureAwait(false);
        }

        if (entity is null || !marks.Visited.Add(entity))
        {
            return true;
        }

        try
        {
            // All rows of one delete get the same time, by which a restore knows them.
            if (isFirst)
            {
                marks.Time = model.Time.GetUtcNow();
            }

            var entry = persistenceContext.GetEntry(entity);
            if (filter is null || Mark(context, filter, entity, entry, marks))
            {
                await hiddenChildren.DeleteAsync(context, entity).ConfigureAwait(false);
                await CascadeAsync(context, entry.Persister, entity).ConfigureAwait(false);
            }

            return true;
        }
        finally
        {
            if (isFirst)
            {
                marks.Visited.Clear();
            }
        }
    }

    /// <summary>Returns false for an entity that was marked before.</summary>
    private bool Mark(QueryContext context, SoftDeleteFilter filter, object entity, EntityEntry entry, Marks marks)
    {
        var session = (IEventSource)context.Session;
        if (entry.Status == Status.ReadOnly)
        {
            session.SetReadOnly(entity, readOnly: false);
        }

        KeepReferencesStorable(session, entity, entry);
        var mark = filter.MemberOf(entry.Persister)!;
        if (SoftDeleteFilter.IsMark(mark.Get(entity)))
        {
            return false;
        }

        foreach (var hook in EntityHooks.Of(model).For(entry.Persister))
        {
            hook.BeforeDelete(new HookContext(session, entry.Persister, entity), entry);
        }

        mark.Set(entity, filter.MarkAt(marks.Time));
        marks.AreUnsent = true;
        marks.Deleted[entity] = mark;
        return true;
    }

    /// <summary>The row stays, so it keeps the parent that it was taken from, and lets go of one that is really deleted.</summary>
    private void KeepReferencesStorable(IEventSource session, object entity, EntityEntry entry)
    {
        var references = model
            .MembersOf(entry.EntityName)
            .Where(member => member is { IsWritten: true, Value: ManyToOne });
        foreach (var reference in references)
        {
            var target = reference.Get(entity) ?? reference.GetStored(entity, entry);
            var isDeleted =
                target is not null
                && NHibernateUtil.IsInitialized(target)
                && session.PersistenceContext.GetEntry(Proxies.Unwrap(target))?.Status is Status.Deleted or Status.Gone;
            if (isDeleted && (reference.IsKey || !reference.Value.IsNullable))
            {
                throw new HibernateException(
                    $"{reference.Name} is required, and its row is only marked as deleted, so what it refers to cannot be deleted. Give both classes a mark, or use PurgeByIdAsync."
                );
            }

            if (!reference.IsKey && (isDeleted || reference.Get(entity) is null))
            {
                reference.Set(entity, isDeleted ? null : target);
            }
        }
    }

    /// <summary>The state of soft deletes in one unit of work.</summary>
    private sealed class Marks
    {
        /// <summary>What the running delete has reached.</summary>
        public HashSet<object> Visited { get; } = new(ReferenceEqualityComparer.Instance);

        /// <summary>The entities that the unit has marked, each with the member that holds the mark.</summary>
        public Dictionary<object, MappedMember> Deleted { get; } = new(ReferenceEqualityComparer.Instance);

        public DateTimeOffset Time { get; set; }

        public bool AreUnsent { get; set; }
    }
}
