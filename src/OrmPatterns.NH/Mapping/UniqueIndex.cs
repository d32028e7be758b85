using NHibernate.Mapping;

namespace OrmPatterns.NH.Mapping;

/// <summary>Columns in which no two rows may be alike.</summary>
/// <param name="Table">The table.</param>
/// <param name="Columns">The columns.</param>
/// <param name="Where">The rows that count, or null for all.</param>
internal sealed record UniqueIndex(Table Table, Column[] Columns, string? Where = null)
{
    /// <summary>The keys that are a part of the table's own definition.</summary>
    public static IEnumerable<UniqueIndex> DeclaredBy(Table table) =>
        table
            .UniqueKeyIterator.Select(key => key.Columns.ToArray())
            .Concat(table.ColumnIterator.Where(column => column.IsUnique).Select(column => new[] { column }))
            .DistinctBy(columns => string.Join(',', columns.Select(column => column.Name)))
            .Select(columns => new UniqueIndex(table, columns));
}
