using System.Collections;
using System.Collections.Concurrent;
using NHibernate.Collection;
using NHibernate.Engine;
using NHibernate.Event;
using NHibernate.Persister.Collection;
using OrmPatterns.NH.Diagnostics.Logging;
using OrmPatterns.NH.Features.Lifecycle;
using OrmPatterns.NH.Mapping;
using OrmPatterns.NH.Sessions.Connections;
using OrmPatterns.NH.Storage.Providers;

namespace OrmPatterns.NH.Features.Associations;

/// <summary>NHibernate writes no row for an element that is null. A list of values keeps it here, and other collections say that they cannot.</summary>
internal sealed class NullElements : CollectionWriteListener
{
    private readonly ConcurrentDictionary<string, bool> _isReported = [];

    protected override void BeforeWrite(
        IEventSource session,
        IPersistentCollection collection,
        AbstractCollectionPersister role
    )
    {
        // A component whose members are all null loads as null, so only a list can tell such nulls from the application's.
        var isList = role.HasIndex && collection is IList or PersistentArrayHolder;
        if (role.IsInverse || (role.ElementType.IsComponentType && !isList) || !collection.WasInitialized)
        {
            return;
        }

        var elements = collection.Entries(role).Cast<object?>().Select(collection.GetElement).ToList();
        var hasNull = elements.Contains(null);
        if (
            collection is INullableList list
            && role.ElementType is { IsAssociationType: false, IsComponentType: false }
        )
        {
            var storesNulls = (hasNull || collection.Snapshot().Contains(null)) && CanHoldNull(session, role);
            list.StoresNulls = storesNulls;
            hasNull &= !storesNulls;
        }

        // A gap in a list is read as null again.
        if (!hasNull || (isList && elements[^1] is not null) || ManagedConnection.OfUnit(session) is not { } connection)
        {
            return;
        }

        // The nulls of such gaps were loaded, and are not the application's.
        if (isList && elements.Count(IsNull) <= collection.Snapshot().Count(IsNull))
        {
            return;
        }

        var member = StatementSource.MemberOf(role);
        if (!role.HasIndex || isList)
        {
            throw new ValueRefusedException(
                member,
                $"{(isList ? "ends in" : "holds")} a null, which would not be stored. Remove it."
            );
        }

        if (_isReported.TryAdd(member, true))
        {
            connection.Source.Log.Library.MappingMayLoseData(
                $"{member} has a key whose value is null, and such an entry is not stored. Remove the key instead."
            );
        }
    }

    private static bool IsNull(object? element) => element is null;

    /// <summary>
    /// Asks the database whether the element columns allow null, since a map that says nothing lets every column be
    /// null.
    /// </summary>
    private static bool CanHoldNull(ISessionImplementor session, AbstractCollectionPersister role)
    {
        var connection = (ManagedConnection)session.Connection;
        var catalog = connection.Source.Database.Catalog;
        var providerConnection = connection
            .Lease.AcquireAsync(onlyReads: false, async: false, default)
            .GetResultSynchronously();
        var columns = catalog
            .ColumnsAsync(providerConnection, role.TableName, async: false, default)
            .GetResultSynchronously();
        return role.ElementColumnNames.All(name =>
            name is not null && catalog.Find(columns, name) is { IsRequired: false }
        );
    }
}
