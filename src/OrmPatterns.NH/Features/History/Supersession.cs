using System.Data;
using NHibernate;
using NHibernate.Engine;
using NHibernate.Proxy;
using OrmPatterns.NH.Mapping;
using OrmPatterns.NH.Querying;
using OrmPatterns.NH.Sessions.UnitsOfWork;

namespace OrmPatterns.NH.Features.History;

/// <summary>Closes one version and opens the next, under a lock on their owner.</summary>
internal sealed class Supersession(UnitOfWork unit, VersionFilter filter, VersionSeries series)
{
    private readonly ISession _session = unit.Session;
    private readonly ISessionImplementor _source = unit.Session.GetSessionImplementation();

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
            .Select(_source.PersistenceContext.Unproxy)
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
        var persister = _source.Factory.GetEntityPersister(series.OwnerEntityName);
        var id = owner is INHibernateProxy proxy
            ? proxy.HibernateLazyInitializer.Identifier
            : persister.GetIdentifier(owner);
        var isLocked =
            id is not null
            && (
                unit.Connection.Lease.Isolation > IsolationLevel.ReadCommitted
                    ? await RowLock.TouchAsync(_source, persister, id, cancellationToken).ConfigureAwait(false)
                    : await RowLock
                        .TakeAsync(_source, persister, id, LockMode.Upgrade, cancellationToken)
                        .ConfigureAwait(false)
            );
        if (!isLocked)
        {
            throw new ForeignKeyViolationException($"{series.VersionType.Name}.{series.Owner}", inner: null);
        }

        return _source.GenerateEntityKey(id, persister);
    }

    /// <summary>A version that this unit loaded as current may have been closed while the unit waited for the lock.</summary>
    private async Task RefreshOvertakenAsync(object owner, HashSet<object> open, CancellationToken cancellationToken)
    {
        var ownerType = NHibernateUtil.Entity(series.OwnerEntityName);
        foreach (
            var version in _source
                .PersistenceContext.EntitiesByKey.Values.Where(series.VersionType.IsInstanceOfType)
                .ToList()
        )
        {
            if (
                !open.Contains(version)
                && Get(version, series.ValidTo) is null
                && Get(version, series.Owner) is { } its
                && ownerType.IsEqual(its, owner, _source.Factory)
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

    private void PointOwnerAt(object next, EntityKey ownerKey)
    {
        var owner = _source.PersistenceContext.GetEntity(ownerKey);
        foreach (
            var (_, member, versionType) in series.CurrentReferences.Where(reference =>
                reference.Owner.IsInstanceOfType(owner)
            )
        )
        {
            var entry = _source.PersistenceContext.GetEntry(owner);
            var index = Array.IndexOf(entry.Persister.PropertyNames, member);
            var value = versionType.IsInstanceOfType(next) ? next : null;
            entry.Persister.SetPropertyValue(owner, index, value);
            entry.LoadedState?.SetValue(value, index);
        }
    }

    private object? Get(object version, string member) =>
        _source.GetEntityPersister(null, version).GetPropertyValue(version, member);

    private void SetInstant(object version, string member, DateTimeOffset? instant)
    {
        var persister = _source.GetEntityPersister(null, version);
        var index = Array.IndexOf(persister.PropertyNames, member);
        persister.SetPropertyValue(
            version,
            index,
            persister.PropertyTypes[index].ReturnedClass == typeof(DateTime) ? (object?)instant?.UtcDateTime : instant
        );
    }
}
