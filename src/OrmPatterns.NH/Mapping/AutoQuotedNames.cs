using NHibernate.Mapping;
using OrmPatterns.NH.Storage.Providers;

namespace OrmPatterns.NH.Mapping;

/// <summary>
/// The library quotes a reserved word in the case that it would have unquoted, and NHibernate's <c>auto-quote</c> in the case of
/// the map. With that setting the map's case holds, unless the database already has the other.
/// </summary>
internal static class AutoQuotedNames
{
    /// <summary>Gives reserved names the map's case again, except those that the database has in the other case.</summary>
    /// <param name="mappings">The bound maps.</param>
    /// <param name="mappedNames">For each reserved word whose case was changed, the name as the maps give it.</param>
    /// <param name="database">Is asked only about tables that have such a word.</param>
    public static void Restore(
        BoundMappings mappings,
        IReadOnlyDictionary<string, string> mappedNames,
        Database database
    )
    {
        foreach (var table in mappings.Tables)
        {
            var columns = table.ColumnIterator.Where(column => mappedNames.ContainsKey(column.Name)).ToList();
            if (columns.Count == 0 && !mappedNames.ContainsKey(table.Name))
            {
                continue;
            }

            var stored = StoredColumns(database, mappings.SqlName(table));
            if (stored.Count == 0 && mappedNames.TryGetValue(table.Name, out var tableName))
            {
                table.Name = $"`{tableName}`";
                stored = StoredColumns(database, mappings.SqlName(table));
            }

            var renamed = columns.Select(column => column.Name).Except(stored.Select(column => column.Name)).ToList();
            foreach (var column in ColumnsOf(mappings, table).Where(column => renamed.Contains(column.Name)))
            {
                column.Name = $"`{mappedNames[column.Name]}`";
            }
        }
    }

    // Two members that map the same column each have their own Column object, and both must be renamed.
    private static List<Column> ColumnsOf(BoundMappings mappings, Table table) =>
        [
            .. MappedValues
                .Of(mappings.Configuration)
                .Where(mapped => mapped.Value.Table == table)
                .SelectMany(mapped => mapped.Value.ColumnIterator.OfType<Column>()),
            .. table.ColumnIterator,
        ];

    private static List<CatalogColumn> StoredColumns(Database database, string table) =>
        database
            .ReadAsync(
                connection => database.Catalog.ColumnsAsync(connection, table, async: true, default).AsTask(),
                default
            )
            .GetAwaiter()
            .GetResult();
}
