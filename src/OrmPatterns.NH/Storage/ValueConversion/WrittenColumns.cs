using OrmPatterns.NH.Storage.SqlText;
using OrmPatterns.NH.Storage.Values;

namespace OrmPatterns.NH.Storage.ValueConversion;

/// <summary>
/// Finds the mapped column that a name in hand-written SQL stands for. Such SQL may read tables that no map has, so a
/// name that could belong to one of those stands for none.
/// </summary>
internal sealed class WrittenColumns(SqlOutline outline, MappedColumns columns)
{
    // A recursive common table expression names itself.
    private const int MaxDepth = 16;

    /// <summary>There are several if the name comes from a union of tables.</summary>
    public MappedColumn[] At(int at)
    {
        var tokens = outline.Tokens;
        var place = outline.PlaceOf(at);
        var name = tokens[at].Text;
        var alias = tokens[at - 1].Is(".") ? tokens[at - 2].Text : null;
        var isAssigned = place.Clause == Clause.Set && tokens[at - 1].IsAny("set", ",") && tokens[at + 1].Is("=");
        if (isAssigned || AreSame(alias, "excluded"))
        {
            return outline.TargetAt(at) is { } target ? InTable(target, name) ?? [] : [];
        }

        for (var scope = place.Scope; scope is not null; scope = scope.Outer)
        {
            var sources = scope.Sources.FindAll(source => alias is null || AreSame(source.Alias, alias));
            if (InAny(sources, name, depth: 0) is { } found)
            {
                return found;
            }
        }

        return [];
    }

    private static bool AreSame(string? one, string other) => other.Equals(one, StringComparison.OrdinalIgnoreCase);

    /// <summary>Null if no source has the name, and empty if one that is not mapped may have it.</summary>
    private MappedColumn[]? InAny(List<RowSource> sources, string name, int depth) =>
        sources.Select(source => In(source, name, depth)).OfType<MappedColumn[]>().MaxBy(found => found.Length);

    private MappedColumn[]? In(RowSource source, string name, int depth)
    {
        var selects = source.Selects;
        if (source.Table is { } table && !outline.CommonTables.TryGetValue(table, out selects))
        {
            return InTable(table, name);
        }

        if (selects.Count == 0 || depth > MaxDepth || selects.Exists(select => select.ComputedNames.Contains(name)))
        {
            return [];
        }

        var branches = selects.ConvertAll(select =>
            InAny(select.Sources.FindAll(inner => inner.Table is null || inner.Table != source.Table), name, depth + 1)
        );
        if (branches.TrueForAll(found => found is null))
        {
            return null;
        }

        return branches.Exists(found => found is []) ? [] : [.. branches.SelectMany(found => found ?? []).Distinct()];
    }

    private MappedColumn[]? InTable(string table, string name)
    {
        if (columns.Find(table, name) is { } column)
        {
            return [column];
        }

        return columns.HasTable(table) ? null : [];
    }
}
