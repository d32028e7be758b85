using System.Collections;
using NHibernate;
using NHibernate.Engine;
using OrmPatterns.NH.Mapping;
using OrmPatterns.NH.Querying;
using OrmPatterns.NH.Sessions.Connections;
using OrmPatterns.NH.Storage.Providers;

namespace OrmPatterns.NH.Features.Filters;

/// <summary>Tells which rows the host's filters keep a unit of work from writing.</summary>
internal static class HiddenRows
{
    private const string Alias = "row_";

    /// <summary>The filter that hides the stored row of a loaded entity, unless the session has been shown that row or has written it.</summary>
    public static HostFilter? FilterOf(
        IEnumerable<RowFilter> filters,
        ISessionImplementor session,
        object entity,
        EntityEntry entry
    )
    {
        foreach (var filter in filters)
        {
            if (filter is not HostFilter host || host.AdmitsStored((ISession)session, entity, entry))
            {
                continue;
            }

            // A row of another tenant is never writable, even if the session has been shown it.
            var rows = Connection(session).FindState<ShownRows>();
            var wasWritten = entry.LockMode == LockMode.Write && rows?.OnlyVersioned.Contains(entry) != true;
            var wasWrittenOrShown = wasWritten || !entry.ExistsInDatabase || rows?.Contains(host, entry) == true;
            if (host is TenantFilter || !wasWrittenOrShown)
            {
                return host;
            }
        }

        return null;
    }

    /// <summary>
    /// Whether the application has changed a hidden entity so that it shows again. That is allowed only for a plain
    /// filter without a value, which hides the row from everybody, so that nobody's row is taken.
    /// </summary>
    public static bool IsRestored(IEnumerable<RowFilter> filters, ISessionImplementor session, object entity)
    {
        var entry = session.PersistenceContext.GetEntry(entity);
        if (Connection(session).FindState<ShownRows>()?.Merged.Contains(entry) == true)
        {
            return false;
        }

        return filters
            .Where(filter => FilterOf([filter], session, entity, entry) is not null)
            .All(filter =>
                filter is { HasValue: false } and not StrictFilter && filter.Admits((ISession)session, entity)
            );
    }

    /// <summary>Records that a hidden entity has taken its values from outside, which must not restore it.</summary>
    public static void MarkMerged(
        IEnumerable<RowFilter> filters,
        ISessionImplementor session,
        object entity,
        EntityEntry entry
    )
    {
        if (
            ManagedConnection.OfUnit(session) is { } connection
            && FilterOf(filters, session, entity, entry) is not null
        )
        {
            connection.GetOrAddState<ShownRows>().Merged.Add(entry);
        }
    }

    /// <summary>Makes the exception for an attempt on a hidden row, and fails the unit of work with it.</summary>
    public static HiddenRowException Refusal(
        HostFilter filter,
        ISessionImplementor session,
        string entityName,
        string attempt
    )
    {
        (filter as TenantFilter)?.RequireTenant(session, entityName);
        var refusal =
            filter is TenantFilter
                ? HiddenRowException.OtherTenant(entityName, attempt)
                : HiddenRowException.Filtered(entityName, attempt);

        // The session may hold a part of the change already.
        Connection(session).Lease.Fail(refusal);
        return refusal;
    }

    /// <summary>Lets a hidden row be written, as one that is deleted with its owner.</summary>
    public static void Allow(ISessionImplementor session, object entity)
    {
        if (session.PersistenceContext.GetEntry(entity) is { } entry)
        {
            Connection(session).GetOrAddState<ShownRows>().Allowed.Add(entry);
        }
    }

    /// <summary>Keeps a hidden row whose version is raised from counting as one that the session has written.</summary>
    public static void KeepHidden(ISessionImplementor session, object entity) =>
        Connection(session).GetOrAddState<ShownRows>().OnlyVersioned.Add(session.PersistenceContext.GetEntry(entity));

    /// <summary>
    /// Records the loaded rows that a filter shows, so that they stay writable. To be called before the filter changes.
    /// </summary>
    public static void KeepShown(HostFilter filter, ISessionImplementor session)
    {
        var rows = Connection(session).GetOrAddState<ShownRows>();
        var shown = new HashSet<EntityEntry>();
        foreach (DictionaryEntry pair in session.PersistenceContext.EntityEntries)
        {
            var entry = (EntityEntry)pair.Value!;
            if (
                filter.RowType.IsInstanceOfType(pair.Key)
                && (rows.Contains(filter, entry) || filter.AdmitsStored((ISession)session, pair.Key, entry))
            )
            {
                shown.Add(entry);
            }
        }

        rows.ByFilter[filter] = shown;
    }

    /// <summary>Asks the database whether the filter hides any of these rows. One that does not exist is not hidden.
    /// The keys are ids, or else values of the unique member.</summary>
    public static async ValueTask<bool> HidesAnyAsync(
        this HostFilter filter,
        QueryContext context,
        EntityModel entity,
        IEnumerable<object?[]> keys,
        string? uniqueMember = null
    )
    {
        var session = context.Session;
        var root = uniqueMember is null
            ? EntityModel.Find(entity.Factory, entity.Persister.RootEntityName)!.Persister
            : entity.Persister;
        var enabled = session.EnabledFilters.Where(pair => filter.Has(pair.Key)).ToDictionary();
        var wanted = keys.ToList();
        if (wanted.Count == 0 || enabled.Count == 0 || !filter.RowType.IsAssignableFrom(root.MappedClass))
        {
            return false;
        }

        var columns = uniqueMember is null ? root.ToIdentifierColumns(Alias) : root.ToColumns(Alias, uniqueMember);
        var parts = uniqueMember is null
            ? entity.IdParts
            : new KeyParts(root.GetPropertyType(uniqueMember), entity.Factory);
        var rows = await new FilteredSql(session)
            .Append(
                $"select 1 from {root.FromTableFragment(Alias)}{root.FromJoinFragment(Alias, innerJoin: true, includeSubclasses: false)}"
            )
            .Append(
                $" where {SqlFunctions.InKeyList}(?, {string.Join(", ", columns)})",
                (KeyList.ParameterType, parts.ListOf(wanted))
            )
            .Append(root.FilterFragment(Alias, new Dictionary<string, IFilter>()))
            .AppendMapped($" and case when 1 = 1{root.FilterFragment(Alias, enabled)} then 0 else 1 end = 1 limit 1")
            .ReadAsync(context)
            .ConfigureAwait(false);
        return rows.Count > 0;
    }

    private static ManagedConnection Connection(ISessionImplementor session) => (ManagedConnection)session.Connection;

    /// <summary>The rows that one unit of work may write although a filter hides them now.</summary>
    private sealed class ShownRows
    {
        public HashSet<EntityEntry> Allowed { get; } = [];

        public HashSet<EntityEntry> OnlyVersioned { get; } = [];

        public HashSet<EntityEntry> Merged { get; } = [];

        public Dictionary<HostFilter, HashSet<EntityEntry>> ByFilter { get; } = [];

        public bool Contains(HostFilter filter, EntityEntry entry) =>
            Allowed.Contains(entry) || ByFilter.GetValueOrDefault(filter)?.Contains(entry) == true;
    }
}
