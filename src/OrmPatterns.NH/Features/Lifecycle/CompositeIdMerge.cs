using System.Collections;
using NHibernate.Engine;
using NHibernate.Event;
using NHibernate.Event.Default;
using NHibernate.Persister.Entity;
using NHibernate.Type;

namespace OrmPatterns.NH.Features.Lifecycle;

/// <summary>
/// Gives the copy of a new entity its composite id. NHibernate's merge leaves an id without a key class at its
/// defaults, and so stores the row under another key. A key class goes on referring to the originals of new entities.
/// </summary>
internal abstract class CompositeIdMerge : DefaultMergeEventListener
{
    protected override void EntityIsDetached(MergeEvent @event, IDictionary copyCache)
    {
        if (HasNewEntityInId(@event))
        {
            EntityIsTransient(@event, copyCache);
        }
        else
        {
            base.EntityIsDetached(@event, copyCache);
        }
    }

    protected override Task EntityIsDetachedAsync(
        MergeEvent @event,
        IDictionary copyCache,
        CancellationToken cancellationToken
    ) =>
        HasNewEntityInId(@event)
            ? EntityIsTransientAsync(@event, copyCache, cancellationToken)
            : base.EntityIsDetachedAsync(@event, copyCache, cancellationToken);

    protected override void CopyValues(
        IEntityPersister persister,
        object entity,
        object target,
        ISessionImplementor source,
        IDictionary copyCache,
        ForeignKeyDirection foreignKeyDirection
    )
    {
        if (IdToCopy(persister, foreignKeyDirection) is { } id)
        {
            var parts = TypeHelper.Replace(
                id.GetPropertyValues(entity),
                id.GetPropertyValues(target),
                id.Subtypes,
                source,
                target,
                copyCache
            );
            id.SetPropertyValues(target, parts);
        }

        PointKeyAtCopies(persister, target, source, copyCache, foreignKeyDirection);
        base.CopyValues(persister, entity, target, source, copyCache, foreignKeyDirection);
    }

    protected override async Task CopyValuesAsync(
        IEntityPersister persister,
        object entity,
        object target,
        ISessionImplementor source,
        IDictionary copyCache,
        ForeignKeyDirection foreignKeyDirection,
        CancellationToken cancellationToken
    )
    {
        if (IdToCopy(persister, foreignKeyDirection) is { } id)
        {
            var parts = await TypeHelper
                .ReplaceAsync(
                    id.GetPropertyValues(entity),
                    id.GetPropertyValues(target),
                    id.Subtypes,
                    source,
                    target,
                    copyCache,
                    cancellationToken
                )
                .ConfigureAwait(false);
            id.SetPropertyValues(target, parts);
        }

        PointKeyAtCopies(persister, target, source, copyCache, foreignKeyDirection);
        await base.CopyValuesAsync(persister, entity, target, source, copyCache, foreignKeyDirection, cancellationToken)
            .ConfigureAwait(false);
    }

    /// <summary>Such an entity is new too, and a look-up by its id would fail.</summary>
    private static bool HasNewEntityInId(MergeEvent merge)
    {
        var persister = merge.Session.GetEntityPersister(merge.EntityName, merge.Entity);
        return persister.IdentifierType is ComponentType key
            && persister.GetIdentifier(merge.Entity) is { } id
            && key.Subtypes.Zip(key.GetPropertyValues(id)).Any(part => IsNew(part.First, part.Second, merge.Session));
    }

    private static bool IsNew(IType type, object? part, ISessionImplementor session) =>
        type is EntityType reference
        && part is not null
        && ForeignKeys.IsTransientFast(reference.GetAssociatedEntityName(), part, session) == true;

    private static void PointKeyAtCopies(
        IEntityPersister persister,
        object target,
        ISessionImplementor session,
        IDictionary copies,
        ForeignKeyDirection pass
    )
    {
        if (
            pass != ForeignKeyDirection.ForeignKeyFromParent
            || persister.IdentifierType is not ComponentType { IsEmbedded: false } key
            || persister.GetIdentifier(target) is not { } id
        )
        {
            return;
        }

        var parts = key.GetPropertyValues(id);
        var withCopies = parts
            .Select((part, i) => key.Subtypes[i].IsEntityType && part is not null ? copies[part] ?? part : part)
            .ToArray();
        if (!withCopies.SequenceEqual(parts, ReferenceEqualityComparer.Instance))
        {
            var ownId = key.DeepCopy(id, session.Factory);
            key.SetPropertyValues(ownId, withCopies);
            persister.SetIdentifier(target, ownId);
        }
    }

    /// <summary>NHibernate copies in two passes, and saves the copy after the first.</summary>
    private static EmbeddedComponentType? IdToCopy(IEntityPersister persister, ForeignKeyDirection pass) =>
        pass == ForeignKeyDirection.ForeignKeyFromParent ? persister.IdentifierType as EmbeddedComponentType : null;
}
