using System.Runtime.CompilerServices;
using NHibernate.Mapping;
using OrmPatterns.NH.Mapping;

namespace OrmPatterns.NH.Features.Filters;

/// <summary>Makes the unique keys of a table hold within each tenant, and among the rows that are not deleted.</summary>
internal static class ScopedUniqueKeys
{
    /// <summary>To be called when all unique keys are declared.</summary>
    public static void Apply(MappingModel model)
    {
        foreach (var root in model.Filters.OfType<StrictFilter>().SelectMany(filter => filter.Roots).Distinct())
        {
            var classes = root.SubclassClosureIterator.ToList();
            var rootTables = classes
                .Where(entity => entity is RootClass or UnionSubclass)
                .Select(entity => entity.Table)
                .ToList();
            ScopeKeys(model, root, rootTables);

            var otherTables = classes
                .SelectMany(entity => entity.JoinIterator.Select(join => join.Table).Append(entity.Table))
                .Except(rootTables);
            WarnOfUnscopedKeys(model, root, otherTables);
        }
    }

    /// <summary>Replaces each unique key with an index that starts with the tenant and skips deleted rows.</summary>
    private static void ScopeKeys(MappingModel model, PersistentClass root, List<Table> tables)
    {
        var tenancy = model.Filters.OfType<TenantFilter>().FirstOrDefault(filter => filter.Covers(root));
        var softDelete = model.Filters.OfType<SoftDeleteFilter>().FirstOrDefault(filter => filter.Covers(root));
        var tenant = tenancy?.ColumnOf(root);
        var live = softDelete?.LiveSql(root);
        var keys = tables
            .SelectMany(table => UniqueKeysOf(table).Select(key => (Table: table, Key: key)))
            .Where(unique => !IsReferredTo(model, unique.Table, unique.Key))
            .ToList();
        foreach (var (table, key) in keys)
        {
            Remove(table, key);
            Column[] columns = tenant is null || key.Contains(tenant) ? key : [tenant, .. key];
            model.UniqueIndexes.Add(new UniqueIndex(table, columns, live));

            // A query names its values as parameters, so the database cannot tell that a partial index has its rows.
            if (live is not null)
            {
                model.HelpfulIndexes.Add((table, columns));
            }
        }

        if (tenant is not null)
        {
            model.HelpfulIndexes.AddRange(tables.Select(table => (table, new[] { tenant })));
        }
    }

    private static void WarnOfUnscopedKeys(MappingModel model, PersistentClass root, IEnumerable<Table> tables) =>
        model.Warnings.AddRange(
            from table in tables
            from key in UniqueKeysOf(table)
            where key.Any(column => column.Value is not ToOne)
            select $"The unique key {table.Name} ({string.Join(", ", key.Select(column => column.Name))}) holds across tenants and deleted rows, "
                + $"since its table lacks their columns. Map its members in {root.Table.Name}."
        );

    private static List<Column[]> UniqueKeysOf(Table table) =>
        [.. UniqueIndex.DeclaredBy(table).Select(index => index.Columns)];

    /// <summary>A foreign key needs the whole table to be unique in the columns that it refers to.</summary>
    private static bool IsReferredTo(MappingModel model, Table table, Column[] key) =>
        model
            .Tables.SelectMany(other => other.ForeignKeyIterator)
            .Any(reference =>
                reference.ReferencedTable == table && reference.ReferencedColumns.ToHashSet().SetEquals(key)
            );

    private static void Remove(Table table, Column[] key)
    {
        if (key is [var only])
        {
            only.IsUnique = false;
        }

        var named = NamedKeys(table);
        foreach (var (name, _) in named.Where(pair => pair.Value.Columns.SequenceEqual(key)).ToList())
        {
            named.Remove(name);
        }
    }

    [UnsafeAccessor(UnsafeAccessorKind.Field, Name = "uniqueKeys")]
    private static extern ref Dictionary<string, UniqueKey> NamedKeys(Table table);
}
