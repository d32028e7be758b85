using System.Collections.Concurrent;
using NHibernate.Action;
using NHibernate.Engine;
using NHibernate.Event;
using NHibernate.Intercept;
using NHibernate.Mapping;
using NHibernate.Persister.Entity;
using OrmPatterns.NH.Mapping;

namespace OrmPatterns.NH.Sessions.UnitsOfWork;

/// <summary>Sorts the updates of a flush by class and key, unless a constraint may need them in the order that they have.</summary>
internal sealed class UpdateOrder
{
    private readonly ConcurrentDictionary<IEntityPersister, bool[]> _uniqueMembers = new();

    public void Sort(List<EntityUpdateAction> updates, IEventSource session)
    {
        if (updates.Count < 2)
        {
            return;
        }

        var hierarchies = updates
            .GroupBy(update => update.Persister.RootEntityName)
            .OrderBy(rows => rows.Key, StringComparer.Ordinal)
            .Select(rows => rows.ToList())
            .ToList();
        updates.Clear();
        foreach (var rows in hierarchies)
        {
            var sorted = rows.Order().ToList();
            var keepsOrder = sorted.SequenceEqual(rows) || DependOnTheirOrder(rows, session);
            updates.AddRange(keepsOrder ? rows : sorted);
        }
    }

    /// <summary>The members of composite or partial unique keys. A row can free such a key through one member, and another take it through a second.</summary>
    private static bool[] UniqueMembersOf(IEntityPersister persister, MappingModel model)
    {
        var properties = model.Configuration.GetClassMapping(persister.EntityName).PropertyClosureIterator;
        return
        [
            .. properties.Select(property =>
                property.ColumnIterator.OfType<Column>().Any(column => IsInKey(property.Value.Table, column))
            ),
        ];

        bool IsInKey(Table table, Column column) =>
            model
                .UniqueKeysOf(table)
                .Where(key => key.Columns.Length > 1 || key.Where is not null)
                .Any(key =>
                    key.Columns.Contains(column) || key.Where?.Contains(column.Name, StringComparison.Ordinal) == true
                );
    }

    /// <summary>A value as a unique index may see it. Null for one that no other row waits for.</summary>
    private static TypedValue? KeyValueOf(NHibernate.Type.IType type, object? value)
    {
        // Amounts are ignored: they are equal only by chance, and rows with amounts are the ones that deadlock.
        if (value is null or decimal or double or float || Equals(value, LazyPropertyInitializer.UnfetchedProperty))
        {
            return null;
        }

        return new TypedValue(type, value is string text ? text.ToUpperInvariant() : value, isList: false);
    }

    /// <summary>
    /// Whether a composite or partial unique key changes, or a row takes a value that an earlier row gives up. The database may
    /// have a unique key that the maps lack.
    /// </summary>
    private bool DependOnTheirOrder(List<EntityUpdateAction> rows, IEventSource session)
    {
        var model = UnitOfWork.Of(session).Source.Model;
        var givenUp = new HashSet<(string Member, TypedValue Value)>();
        foreach (var row in rows)
        {
            var persister = row.Persister;
            if (session.PersistenceContext.GetEntry(row.Instance)?.LoadedState is not { } before)
            {
                // The entity was attached with Update, so its old values are unknown.
                return true;
            }

            var isUnique = _uniqueMembers.GetOrAdd(persister, UniqueMembersOf, model);
            var after = persister.GetPropertyValues(row.Instance);
            foreach (var i in persister.FindDirty(after, before, row.Instance, session) ?? [])
            {
                var type = persister.PropertyTypes[i];
                if (type.IsCollectionType || (persister.IsVersioned && i == persister.VersionProperty))
                {
                    continue;
                }

                var member = persister.PropertyNames[i];
                if (isUnique[i] || (KeyValueOf(type, after[i]) is { } taken && givenUp.Contains((member, taken))))
                {
                    return true;
                }

                if (KeyValueOf(type, before[i]) is { } old)
                {
                    givenUp.Add((member, old));
                }
            }
        }

        return false;
    }
}
