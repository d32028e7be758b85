using NHibernate.Mapping;
using OrmPatterns.NH.Storage.Providers;

namespace OrmPatterns.NH.Mapping;

/// <summary>
/// The library quotes a reserved word in the case that it would have unquoted, and NHibernate's <c>auto-quote</c> in the case of
/// the map. With that setting the map's case holds, unless the database already has the other.
/// </summary>
internal static class AutoQuotedNames
{
    /// <param name="mappings">The bound maps.</param>
    /// <param name="spellings">How the maps spell each reserved word whose case was changed.</param>
    /// <param name="database">Is asked only about tables that have such a word.</param>
    public static void Restore(BoundMappings mappings, IReadOnlyDictionary<string, string> spellings, Database database)
    {
        foreach (var table in mappings.Tables)
        {
            var columns = table.ColumnIterator.Where(column => spellings.ContainsKey(column.Name)).ToList();
            if (columns.Count == 0 && !spellings.ContainsKey(table.Name))
            {
                continue;
            }

            var stored = StoredColumns(database, mappings.SqlName(table));
            if (stored.Count == 0 && spellings.TryGetValue(table.Name, out var tableName))
            {
                table.Name = $"`{tableName}`";
                stored = StoredColumns(database, mappings.SqlName(table));
            }

            var renamed = columns.Select(column => column.Name).Except(stored.Select(column => column.Name)).ToList();
            foreach (var column in ColumnsOf(mappings, table).Where(column => renamed.Contains(column.Name)))
            {
                column.Name = $"`{spellings[column.Name]}`";
            }
        }
    }

    // Two members that map one column have an object each.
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
            .ReadAsync(link => database.Catalog.ColumnsAsync(link, table, async: true, default).AsTask(), default)
            .GetAwaiter()
            .GetResult();
}
