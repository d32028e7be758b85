using OrmPatterns.NH.Storage.Values;

namespace OrmPatterns.NH.Querying;

/// <summary>Merges a derived table into the select around it, where that gives the same rows.</summary>
internal static class Merger
{
    public static SqlSelect Merge(SqlSelect select)
    {
        for (var i = select.From.Count - 1; i >= 0; i--)
        {
            if (select.From[i].Source is SqlDerivedTable derived && CanSplice(select, i, derived))
            {
                select = Splice(select, i, derived);
            }
        }

        return select.From is [{ Source: SqlDerivedTable only }] && CanAbsorb(select, only)
            ? Absorb(select, only)
            : select;
    }

    private static bool CanSplice(SqlSelect outer, int index, SqlDerivedTable derived)
    {
        var inner = derived.Query;
        if (
            inner.From.Count == 0
            || inner.IsGrouped
            || inner.IsPaged
            || inner.HasRowNumbers
            || RepeatsForeignCall(inner)
        )
        {
            return false;
        }

        // PostgreSQL cannot lock in a select that groups or numbers its rows.
        if ((outer.IsGrouped || outer.HasRowNumbers) && inner.Locks)
        {
            return false;
        }

        // PostgreSQL cannot always see that a subquery among the columns is the one in GROUP BY.
        var groupsBySubquery = outer
            .GroupBy.SelectMany(SqlTree.Columns)
            .Any(column => ValueOf(column, derived)?.HasSubquery() == true);
        if (groupsBySubquery || (outer.IsGrouped && SubqueryReadsComputedColumn(outer, derived)))
        {
            return false;
        }

        return index == 0 || outer.From[index].Kind == JoinKind.Inner || CanBeLeftJoined(derived, outer.From[index].On);
    }

    /// <summary>Whether all its columns are null where its first table has no row, and only that table decides which rows it has.</summary>
    private static bool CanBeLeftJoined(SqlDerivedTable derived, SqlExpression on)
    {
        var inner = derived.Query;
        var condition = Sql.And(inner.Where, on.Substitute(column => ValueOf(column, derived)));
        var further = inner.From.Skip(1).ToList();
        return inner.Projection.All(column => IsOwnColumn(column.Value))
            && further.TrueForAll(join =>
                join.Kind == JoinKind.ToOne && !condition.Reads(join.Source.Alias) && NeedsOwnRow(join)
            );

        bool IsOwnColumn(SqlExpression value) =>
            value is SqlColumn { Name: not null } column && inner.Binds(column.Source);

        bool NeedsOwnRow(SqlJoin join) =>
            join
                .On.Conjuncts()
                .OfType<SqlComparison>()
                .Where(comparison => comparison.Comparator == Comparator.Equal)
                .SelectMany(comparison => comparison.Operands)
                .Any(operand => IsOwnColumn(operand) && !operand.Reads(join.Source.Alias));
    }

    /// <summary>Puts the derived table's sources in its place, and its condition where it means the same.</summary>
    private static SqlSelect Splice(SqlSelect outer, int index, SqlDerivedTable derived)
    {
        var inner = derived.Query;
        outer = outer.Substitute(column => ValueOf(column, derived));

        var further = inner.From.Skip(1).ToList();
        var conditions = inner.Where.Conjuncts().Concat(outer.From[index].On.Conjuncts()).ToList();
        var inWhere = conditions.FindAll(condition =>
            index == 0 || further.Exists(join => condition.Reads(join.Source.Alias))
        );
        var first = outer.From[index] with { Source = inner.From[0].Source, On = Sql.And(conditions.Except(inWhere)) };
        return outer with
        {
            From = [.. outer.From.Take(index), first, .. further, .. outer.From.Skip(index + 1)],
            Where = Sql.And([.. inWhere, outer.Where]),
        };
    }

    private static bool CanAbsorb(SqlSelect outer, SqlDerivedTable derived)
    {
        var inner = derived.Query;
        if (outer.IsGrouped || inner.HasRowNumbers || RepeatsForeignCall(inner))
        {
            return false;
        }

        if (inner.IsGrouped && (inner.GroupBy.Count == 0 || SubqueryReadsComputedColumn(outer, derived)))
        {
            return false;
        }

        if (!inner.IsPaged)
        {
            // A condition on outer columns must stay outside, where it can become the condition of a join.
            return inner.IsGrouped && outer.Where.Columns().All(column => column.Source == derived.Alias);
        }

        var order = outer.Substitute(column => ValueOf(column, derived)).OrderBy;
        return outer.Where == Sql.True
            && !outer.IsPaged
            && !outer.HasRowNumbers
            && order.SequenceEqual(inner.OrderBy.Take(order.Count));
    }

    /// <summary>Lets a grouped or paged select also do what the select around it does.</summary>
    private static SqlSelect Absorb(SqlSelect outer, SqlDerivedTable derived)
    {
        var inner = derived.Query;
        outer = outer.Substitute(column => ValueOf(column, derived));
        if (inner.IsPaged)
        {
            return inner with { Projection = outer.Projection };
        }

        // A condition on the keys alone can pick the rows before they are grouped, which an index can serve.
        var onAggregates = outer.Where.Conjuncts().ToLookup(condition => condition.Has<SqlAggregate>());
        return outer with
        {
            From = inner.From,
            Where = Sql.And([inner.Where, .. onAggregates[false]]),
            GroupBy = inner.GroupBy,
            Having = Sql.And([inner.Having, .. onAggregates[true]]),
        };
    }

    /// <summary>The expression behind a column of the derived table. Null for a column of another source.</summary>
    private static SqlExpression? ValueOf(SqlColumn column, SqlDerivedTable derived)
    {
        if (column.Source != derived.Alias)
        {
            return null;
        }

        var value = derived.Query.Projection.First(projection => projection.Name == column.Name).Value;
        return value is SqlColumn innerColumn
            ? innerColumn with
            {
                TypeMapping = column.TypeMapping,
                IsNullable = column.IsNullable,
            }
            : value;
    }

    /// <summary>A subquery of a grouped select can read its keys only if they are plain columns, and never its aggregates.</summary>
    private static bool SubqueryReadsComputedColumn(SqlSelect outer, SqlDerivedTable derived) =>
        outer
            .Expressions.SelectMany(SqlTree.Nodes)
            .SelectMany(node => node.Subquery?.OuterColumns() ?? [])
            .Any(column => ValueOf(column, derived) is { } value && !IsPlainColumn(value));

    // A column of another kind may be converted from its stored format, and then is not plain in the text.
    private static bool IsPlainColumn(SqlExpression value) =>
        value is SqlColumn { Name: not null, Stored: { Kind: ValueKind.Other or ValueKind.Text } };

    // Merging writes an expression once for each use, and the application's functions may give another result each time.
    private static bool RepeatsForeignCall(SqlSelect inner) =>
        inner
            .Projection.SelectMany(column => column.Value.Nodes())
            .Any(node => node is SqlCall { IsForeign: true, Operands.Count: 0 });
}
