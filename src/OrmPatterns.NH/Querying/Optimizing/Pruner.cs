using System.Runtime.CompilerServices;

namespace OrmPatterns.NH.Querying;

/// <summary>Removes the columns of derived tables, and the joins to one row, that nothing reads.</summary>
internal static class Pruner
{
    public static SqlSelect Prune(SqlSelect select)
    {
        RuntimeHelpers.EnsureSufficientExecutionStack();
        select = select.MapExpressions(expression => expression.MapSubqueries(Prune));
        var read = (select with { From = [] }).Columns().ToList();

        // A join is read only by the clauses and by the joins after it.
        var remaining = new List<SqlJoin>();
        foreach (var join in select.From.Reverse())
        {
            var alias = join.Source.Alias;
            var isUnread = !read.Exists(column => column.Source == alias);
            if (isUnread && join is { Kind: JoinKind.ToOne, Source: not SqlTable { Lock: not null } })
            {
                continue;
            }

            read.AddRange(join.On.Columns());
            var names = read.Where(column => column.Source == alias).Select(column => column.Name).ToHashSet();
            var source = join.Source.MapQueries(query =>
                Prune(NeedsAllColumns(join.Source) ? query : Keep(query, names))
            );
            read.AddRange(source.OuterColumns());
            remaining.Insert(0, join with { Source = source });
        }

        return select with
        {
            From = [.. remaining],
        };
    }

    /// <summary>Drops the columns of the select that have none of the names.</summary>
    public static SqlSelect Keep(SqlSelect select, IReadOnlySet<string?> names) =>
        select with
        {
            Projection = [.. select.Projection.Where(column => names.Contains(column.Name))],
        };

    private static bool NeedsAllColumns(SqlSource source) =>
        source is SqlJsonItems or SqlSetOperation { Operator: not SqlSetOperation.UnionAll };
}
