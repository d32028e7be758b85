using System.Collections;
using NHibernate.Engine;
using NHibernate.Type;
using OrmPatterns.NH.Features.Filters;
using OrmPatterns.NH.Mapping;
using OrmPatterns.NH.Querying;

namespace OrmPatterns.NH.Features.Associations;

/// <summary>
/// Deletes the former target of a reference that is mapped to delete orphans. NHibernate does so only for a one-to-one
/// that is set to null.
/// </summary>
internal sealed class ReplacedOrphan(MappedMember member) : AssociationRule(member)
{
    public override async ValueTask BeforeFlushAsync(QueryContext context, object owner, EntityEntry entry)
    {
        var session = context.Session;
        var type = (EntityType)Member.Type;
        var current = Member.Get(owner);
        var orphan =
            entry is { LoadedState: null, Status: Status.Loaded } && !type.IsOneToOne
                ? await ReadStoredAsync(context, owner, entry).ConfigureAwait(false)
                : Member.GetStored(owner, entry);
        if (ReferenceEquals(orphan, current))
        {
            return;
        }

        // No update will put the new value into the loaded state, as the owner has no column for it.
        if (type.IsOneToOne)
        {
            Member.SetStored(entry, current);
        }

        var isSameRow =
            orphan is not null
            && current is not null
            && !type.IsOneToOne
            && type.IsEqual(orphan, current, session.Factory);
        if (orphan is null || isSameRow || HasOtherOwner(orphan, session))
        {
            return;
        }

        var stored = await context.UnproxyAsync(orphan).ConfigureAwait(false);
        if (!session.PersistenceContext.IsEntryFor(stored) || ReferenceEquals(stored, current))
        {
            return;
        }

        HiddenRows.Allow(session, stored);
        await context.DeleteAsync(stored).ConfigureAwait(false);
        if (type.IsOneToOne && current is not null)
        {
            await FlushWithoutAsync(context, owner, entry, current).ConfigureAwait(false);
        }
    }

    /// <summary>Gives the owner back what was just taken from it, so that the cascade of its delete reaches that.</summary>
    public override ValueTask BeforeDeleteAsync(QueryContext context, object owner)
    {
        var entry = context.Session.PersistenceContext.GetEntry(owner);
        if (
            Member.Get(owner) is null
            && Member.GetStored(owner, entry) is { } orphan
            && !HasOtherOwner(orphan, context.Session)
        )
        {
            Member.Set(owner, orphan);
        }

        return default;
    }

    /// <summary>The session knows nothing of the row of an owner that was attached again, so the database is asked.</summary>
    private async ValueTask<object?> ReadStoredAsync(QueryContext context, object owner, EntityEntry entry)
    {
        var persister = entry.Persister;
        var index = Array.IndexOf(persister.PropertyNames, Member.Path);
        if (index < 0 || !persister.PropertyUpdateability[index])
        {
            return Member.Get(owner);
        }

        // The session's own snapshot would stay in it, and spare the update of an unchanged owner.
        var row = context.IsAsync
            ? await persister
                .GetDatabaseSnapshotAsync(entry.Id, context.Session, context.CancellationToken)
                .ConfigureAwait(false)
            : persister.GetDatabaseSnapshot(entry.Id, context.Session);
        return row?[index] is { } key ? Member.Type.ResolveIdentifier(key, context.Session, owner) : null;
    }

    /// <summary>
    /// Flushes the orphan's delete while the reference is null. The new row takes the orphan's key, and one flush would
    /// insert before it deletes.
    /// </summary>
    private async ValueTask FlushWithoutAsync(QueryContext context, object owner, EntityEntry entry, object replacement)
    {
        Member.Set(owner, null);
        Member.SetStored(entry, null);
        try
        {
            await context.DoAsync(context.Session.Flush, context.Session.FlushAsync).ConfigureAwait(false);
        }
        finally
        {
            Member.Set(owner, replacement);
            Member.SetStored(entry, replacement);
        }
    }

    private bool HasOtherOwner(object orphan, ISessionImplementor session)
    {
        foreach (DictionaryEntry pair in session.PersistenceContext.EntityEntries)
        {
            if (
                pair.Value is EntityEntry { Status: Status.Loaded }
                && Member.IsOf(pair.Key)
                && ReferenceEquals(Member.Get(pair.Key), orphan)
            )
            {
                return true;
            }
        }

        return false;
    }
}
