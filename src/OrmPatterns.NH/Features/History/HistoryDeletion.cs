using NHibernate;
using NHibernate.Engine;
using NHibernate.Event;
using NHibernate.Proxy;
using OrmPatterns.NH.Mapping;

namespace OrmPatterns.NH.Features.History;

/// <summary>Deletes all versions ahead of their owner. A cascade reaches only those that the filter shows.</summary>
internal sealed class HistoryDeletion(VersionFilter filter) : DeleteListener
{
    // A version may cascade back to its owner.
    private readonly AsyncLocal<object?> _ownerBeingDeleted = new();

    protected override async ValueTask DeleteAsync(
        DeleteEvent deletion,
        bool async,
        CancellationToken cancellationToken
    )
    {
        var session = deletion.Session;
        var owner = deletion.Entity;
        foreach (var series in filter.Series)
        {
            var ownerPersister = session.Factory.GetEntityPersister(series.OwnerEntityName);
            var couldBeOwner =
                ownerPersister.IsInstance(owner)
                || (
                    owner is INHibernateProxy && owner.GetType().BaseType!.IsAssignableFrom(ownerPersister.MappedClass)
                );
            if (!couldBeOwner || ReferenceEquals(_ownerBeingDeleted.Value, owner) || !IsStored(session, owner))
            {
                continue;
            }

            _ownerBeingDeleted.Value = owner;
            var stored = session.PersistenceContext.UnproxyAndReassociate(owner);
            var versions = ownerPersister.IsInstance(stored)
                ? await VersionFilter
                    .QueryAsync(session, series, owner, onlyCurrent: false, async, cancellationToken)
                    .ConfigureAwait(false)
                : [];

            // The owner's own cascade deletes the instances of a detached graph, which must not meet a second copy.
            var isDetached = session.PersistenceContext.GetEntry(stored) is null;
            if (isDetached && versions.Count > 0)
            {
                throw new HibernateException(
                    $"A detached {Names.Short(series.OwnerEntityName)} cannot be deleted with its history through the session. "
                        + "Use the repository's DeleteAsync, or load it first."
                );
            }

            foreach (var version in versions.Where(version => StillBelongs(session, series, version, stored)))
            {
                if (async)
                {
                    await session.DeleteAsync(version, cancellationToken).ConfigureAwait(false);
                }
                else
                {
                    session.Delete(version);
                }
            }
        }
    }

    private static bool IsStored(IEventSource session, object owner) =>
        session.PersistenceContext.GetEntry(owner) is { } entry
            ? entry is { ExistsInDatabase: true, Status: Status.Loaded or Status.ReadOnly }
            : ForeignKeys.IsTransientFast(null, owner, session) != true;

    private static bool StillBelongs(IEventSource session, VersionSeries series, object version, object owner)
    {
        var stored = session.PersistenceContext.Unproxy(version);
        var currentOwner = session.PersisterOf(stored).GetPropertyValue(stored, series.Owner);
        return currentOwner is null
            || NHibernateUtil.Entity(series.OwnerEntityName).IsEqual(currentOwner, owner, session.Factory);
    }
}
