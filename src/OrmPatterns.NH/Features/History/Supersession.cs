using System.Data;
using NHibernate;
using NHibernate.Engine;
using NHibernate.Persister.Entity;
using NHibernate.Proxy;
using OrmPatterns.NH.Mapping;
using OrmPatterns.NH.Querying;
using OrmPatterns.NH.Sessions.UnitsOfWork;

namespace OrmPatterns.NH.Features.History;

/// <summary>Closes one version and opens the next, under a lock on their owner.</summary>
internal sealed class Supersession(UnitOfWork unit, VersionFilter filter, VersionSeries series)
{
    private readonly ISession _session = unit.Session;
    private readonly ISessionImplementor _implementor = unit.Session.GetSessionImplementation();

    public async Task RunAsync(object next, CancellationToken cancellationToken)
    {
        if (_session.Contains(next))
        {
            throw new ArgumentException(
                $"This {series.VersionType.Name} is saved already. Pass a new version, which is saved for you.",
                nameof(next)
            );
        }

        var owner = Get(next, series.Owner)
            ?? throw new ArgumentException(
                $"{series.VersionType.Name}.{series.Owner} is null. Set the owner of the new version.",
                nameof(next)
            );
        await _session.FlushAsync(cancellationToken).ConfigureAwait(false);
        var ownerKey = await LockAsync(owner, cancellationToken).ConfigureAwait(false);

        var found = await VersionFilter
            .QueryAsync(_session, series, owner, onlyCurrent: true, async: true, cancellationToken)
            .ConfigureAwait(false);
        var current = found
            .Select(_implementor.PersistenceContext.Unproxy)
            .Where(version => !ReferenceEquals(version, next))
            .ToList();
        await RefreshOvertakenAsync(owner, [.. current, next], cancellationToken).ConfigureAwait(false);

        var instant = InstantAfter(current);
        current.ForEach(version => SetInstant(version, series.ValidTo, instant));
        SetInstant(next, series.ValidFrom, instant);
        SetInstant(next, series.ValidTo, null);

        // The update goes first, so that a unique index on the open versions holds throughout.
        await _session.FlushAsync(cancellationToken).ConfigureAwait(false);
        await _session.SaveAsync(next, cancellationToken).ConfigureAwait(false);
        await _session.FlushAsync(cancellationToken).ConfigureAwait(false);
        FilteredCollections.Unload(_session, filter.Roles);
        PointOwnerAt(next, ownerKey);
    }

    private async Task<EntityKey> LockAsync(object owner, CancellationToken cancellationToken)
    {
        var persister = _implementor.Factory.GetEntityPersister(series.OwnerEntityName);
        var id = owner is INHibernateProxy proxy
            ? proxy.HibernateLazyInitializer.Identifier
            : persister.GetIdentifier(owner);
        if (id is null || !await TryLockAsync(persister, id, cancellationToken).ConfigureAwait(false))
        {
            throw new ForeignKeyViolationException($"{series.VersionType.Name}.{series.Owner}", inner: null);
        }

        return _implementor.GenerateEntityKey(id, persister);
    }

    /// <summary>Returns false if the owner has no row.</summary>
    private async Task<bool> TryLockAsync(IEntityPersister persister, object id, CancellationToken cancellationToken)
    {
        if (unit.Connection.Lease.Isolation > IsolationLevel.ReadCommitted)
        {
            return await RowLock.TouchAsync(_implementor, persister, id, cancellationToken).ConfigureAwait(false);
        }

        return await RowLock
            .TakeAsync(_implementor, persister, id, LockMode.Upgrade, cancellationToken)
            .ConfigureAwait(false);
    }

    /// <summary>
    /// Reloads the versions that this unit loaded as current, and that another closed while this one waited for the lock.
    /// </summary>
    private async Task RefreshOvertakenAsync(object owner, HashSet<object> open, CancellationToken cancellationToken)
    {
        var ownerType = NHibernateUtil.Entity(series.OwnerEntityName);
        var loaded = _implementor
            .PersistenceContext.EntitiesByKey.Values.Where(series.VersionType.IsInstanceOfType)
            .ToList();
        foreach (var version in loaded)
        {
            if (
                !open.Contains(version)
                && Get(version, series.ValidTo) is null
                && Get(version, series.Owner) is { } versionOwner
                && ownerType.IsEqual(versionOwner, owner, _implementor.Factory)
            )
            {
                await _session.RefreshAsync(version, cancellationToken).ConfigureAwait(false);
            }
        }
    }

    /// <summary>Now, in the microseconds that every database keeps, and after the start of what it closes even if clocks differ.</summary>
    private DateTimeOffset InstantAfter(List<object> current)
    {
        var earliest = current.Select(version =>
            VersionFilter.InstantOf(Get(version, series.ValidFrom))?.AddMicroseconds(1)
        );
        var ticks = earliest.Append(unit.Source.Model.Time.GetUtcNow()).Max()!.Value.UtcTicks;
        return new DateTimeOffset(ticks - (ticks % TimeSpan.TicksPerMicrosecond), TimeSpan.Zero);
    }

    /// <summary>Updates the references of a loaded owner to its current version, without making it dirty.</summary>
    private void PointOwnerAt(object next, EntityKey ownerKey)
    {
        var owner = _implementor.PersistenceContext.GetEntity(ownerKey);
        var references = series.CurrentReferences.Where(reference => reference.Owner.IsInstanceOfType(owner));
        foreach (var (_, member, versionType) in references)
        {
            var entry = _implementor.PersistenceContext.GetEntry(owner);
            var index = Array.IndexOf(entry.Persister.PropertyNames, member);
            var value = versionType.IsInstanceOfType(next) ? next : null;
            entry.Persister.SetPropertyValue(owner, index, value);
            entry.LoadedState?.SetValue(value, index);
        }
    }

    private object? Get(object version, string member) =>
        _implementor.PersisterOf(version).GetPropertyValue(version, member);

    private void SetInstant(object version, string member, DateTimeOffset? instant)
    {
        var persister = _implementor.PersisterOf(version);
        var index = Array.IndexOf(persister.PropertyNames, member);
        var isDateTime = persister.PropertyTypes[index].ReturnedClass == typeof(DateTime);
        persister.SetPropertyValue(version, index, isDateTime ? (object?)instant?.UtcDateTime : instant);
    }
}
