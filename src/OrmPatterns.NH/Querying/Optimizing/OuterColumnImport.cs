namespace OrmPatterns.NH.Querying;

/// <summary>
/// SQLite lets no subquery sort or group by an outer column, and SQL takes an aggregate of outer columns for one of the outer
/// select. So a subquery that does either reads those columns from a table of one row.
/// </summary>
internal static class OuterColumnImport
{
    public static SqlSelect Apply(SqlSelect select, AliasGenerator names)
    {
        // Aggregates without keys give one row, which needs no order, and can read the table only inside them.
        var isOneGroup = select is { IsGrouped: true, GroupBy.Count: 0 };
        if (isOneGroup)
        {
            select = select with { OrderBy = [] };
        }

        var nodes = select.Expressions.SelectMany(SqlTree.Nodes);
        var needsOwn = select
            .GroupBy.Concat(select.OrderBy.Select(ordering => ordering.Key))
            .Concat(nodes.Where(node => node is SqlAggregate or SqlRowNumber));
        var outer = needsOwn
            .SelectMany(SqlTree.Columns)
            .Where(column => !select.Binds(column.Source))
            .DistinctBy(column => column.Text)
            .ToList();
        if (outer.Count == 0)
        {
            return select;
        }

        var columns = new ProjectionList();
        var alias = names.Alias("o");
        var imported = outer.ToDictionary(
            column => column.Text,
            column => Sql.ColumnOf(alias, columns.Include(column))
        );

        var changed = select.MapExpressions(expression =>
            isOneGroup ? expression.Rewrite(node => node is SqlAggregate ? Import(node) : node) : Import(expression)
        );
        if (select.GroupBy.Count > 0)
        {
            // The imported columns are the same in all rows, and so split no group.
            changed = changed with { GroupBy = [.. changed.GroupBy.Union(imported.Values)] };
        }

        // Conditions on rows keep the outer column, since a join cannot read a source that comes after it.
        var row = new SqlDerivedTable(alias, new SqlSelect { Projection = [.. columns] });
        return changed with { From = [.. select.From, new SqlJoin(row)], Where = select.Where };

        SqlExpression Import(SqlExpression expression) =>
            expression.Substitute(column => imported.GetValueOrDefault(column.Text));
    }
}
