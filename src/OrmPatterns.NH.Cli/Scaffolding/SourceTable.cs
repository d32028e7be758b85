using OrmPatterns.NH.Storage.Providers;
using OrmPatterns.NH.Storage.Values;

namespace OrmPatterns.NH.Cli.Scaffolding;

/// <summary>A column that has a type in C#.</summary>
internal sealed class SourceColumn(CatalogColumn stored, string type, ColumnLimits limits)
{
    public CatalogColumn Stored { get; } = stored;

    public string Name => Stored.Name;

    /// <summary>The type as C# writes it, without a question mark.</summary>
    public string Type { get; set; } = type;

    public ColumnLimits Limits { get; } = limits;

    /// <summary>Whether it holds nulls, or both numbers and texts, as even a primary key can in SQLite.</summary>
    public bool HasUnevenValues { get; init; }

    public bool CanBeId => Stored.IsRequired && !HasUnevenValues && Type != "byte[]";

    public bool IsReferenceType => Type is "string" or "byte[]";
}

/// <summary>A foreign key between two scaffolded tables. Its columns are in the order of the key that it refers to.</summary>
internal sealed record SourceForeignKey(SourceColumn[] Columns, SourceTable Target, SourceColumn[] TargetColumns)
{
    public bool RefersToId => TargetColumns.SequenceEqual(Target.Key);
}

/// <summary>A table or view that is scaffolded.</summary>
internal sealed class SourceTable(CatalogRelation relation, CatalogTable stored, List<SourceColumn> columns)
{
    public CatalogRelation Relation { get; } = relation;

    public CatalogTable Stored { get; } = stored;

    public List<SourceColumn> Columns { get; } = columns;

    public List<SourceForeignKey> ForeignKeys { get; } = [];

    public string DisplayName => Relation.IsInDefaultSchema ? Relation.Name : $"{Relation.Schema}.{Relation.Name}";

    /// <summary>The primary key, or else a unique key of required columns. Empty if neither can be an id.</summary>
    public SourceColumn[] Key =>
        field ??= Stored
            .Indexes.Where(index => index.IsUnique && !Stored.IsView)
            .OrderBy(index => !index.IsPrimary)
            .Select(index => Find(index.Columns))
            .FirstOrDefault(key => key?.All(column => column.CanBeId) == true)
            ?? [];

    /// <summary>The unique keys beside <see cref="Key"/>.</summary>
    public IEnumerable<(string Name, SourceColumn[] Columns)> UniqueKeys =>
        from index in Stored.Indexes
        where index.IsUnique
        let key = Find(index.Columns)
        where key is not null && !key.ToHashSet().SetEquals(Key)
        select (index.Name, key);

    /// <summary>Null unless all the columns are scaffolded. SQLite's keys may name a column in another case.</summary>
    public SourceColumn[]? Find(string[] names)
    {
        var found = names
            .Select(name =>
                Columns.Find(column => column.Name == name)
                ?? Columns.Find(column => column.Name.Equals(name, StringComparison.OrdinalIgnoreCase))
            )
            .OfType<SourceColumn>()
            .ToArray();
        return found.Length == names.Length ? found : null;
    }
}
