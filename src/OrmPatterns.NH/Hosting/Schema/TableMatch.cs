using NHibernate.Mapping;
using OrmPatterns.NH.Storage.Providers;

namespace OrmPatterns.NH.Hosting.Schema;

/// <summary>A mapped table, and the stored one that holds its rows, perhaps under another name.</summary>
internal sealed record TableMatch(Table Mapped, CatalogRelation Relation, CatalogTable Stored, bool IsRenamed)
{
    /// <summary>The stored column of each mapped one that has one.</summary>
    public Dictionary<Column, CatalogColumn> Columns { get; } = [];

    public List<Column> RenamedColumns { get; } = [];

    /// <summary>Whether the stored names are those of exactly these columns, in any order.</summary>
    public bool AreSame(IEnumerable<Column> columns, string[] stored) =>
        columns
            .Select(column => Columns.GetValueOrDefault(column)?.Name)
            .ToHashSet(StringComparer.OrdinalIgnoreCase)
            .SetEquals(stored);

    public bool IsMapped(string stored) => Columns.Values.Any(column => column.Name == stored);
}
