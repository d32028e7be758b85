using System.Collections;
using NHibernate.Engine;
using NHibernate.Event.Default;
using NHibernate.Persister.Entity;
using NHibernate.Type;

namespace OrmPatterns.NH.Features.Lifecycle;

/// <summary>
/// Gives the copy of a new entity its composite id, where that has no key class. NHibernate's merge leaves the members
/// of such an id at their defaults, and so stores the row under another key.
/// </summary>
internal abstract class EmbeddedIdMerge : DefaultMergeEventListener
{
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

        await base.CopyValuesAsync(persister, entity, target, source, copyCache, foreignKeyDirection, cancellationToken)
            .ConfigureAwait(false);
    }

    /// <summary>NHibernate copies in two passes, and saves the copy after the first.</summary>
    private static EmbeddedComponentType? IdToCopy(IEntityPersister persister, ForeignKeyDirection pass) =>
        pass == ForeignKeyDirection.ForeignKeyFromParent ? persister.IdentifierType as EmbeddedComponentType : null;
}
