using System.Linq.Expressions;

namespace OrmPatterns.NH.Querying;

/// <summary>The operators that combine the rows of two sequences.</summary>
internal static class SetOperators
{
    public static SequenceQuery? ApplySetOperator(this Scope scope, MethodCallExpression call)
    {
        var name = call.Method.Name;
        var type = QueryCalls.TryElementOf(call.Type)!;
        switch (name)
        {
            case nameof(Queryable.Concat):
                return Both();
            case nameof(Queryable.Union):
                return scope.TryNative(call) ?? scope.Distinct(Both());
            case nameof(Queryable.UnionBy):
                return scope.DistinctBy(Both(), scope.LambdaAt(call, 2));
            case nameof(Queryable.Except) or nameof(Queryable.Intersect):
                return scope.TryNative(call) ?? scope.Distinct(Filtered(element => element));
            case nameof(Queryable.ExceptBy) or nameof(Queryable.IntersectBy):
                var key = scope.LambdaAt(call, 2);
                return scope.DistinctBy(Filtered(element => QueryCalls.Inline(key, element)), key);
            default:
                return null;
        }

        SequenceQuery Both() =>
            scope.Concat(scope.Sequence(call.Arguments[0]), scope.Sequence(call.Arguments[1]), type, keepsOrder: true);

        SequenceQuery Filtered(Func<Expression, Expression> keyOf) =>
            scope.Where(scope.Sequence(call.Arguments[0]), element =>
            {
                var others = call.Arguments[1];
                var itemType = QueryCalls.ElementOf(others);

                // These operators do not use the comparer that a set has.
                var isInOther = QueryCalls.Call(
                    others,
                    nameof(Queryable.Contains),
                    QueryCalls.As(keyOf(element), itemType),
                    Expression.Constant(null, typeof(IEqualityComparer<>).MakeGenericType(itemType))
                );
                return name.StartsWith(nameof(Queryable.Except), StringComparison.Ordinal)
                    ? Expression.Not(isInOther)
                    : isInOther;
            });
    }

    /// <summary>Combines the rows of two sequences with UNION ALL.</summary>
    /// <param name="scope">Where the sequences are read.</param>
    /// <param name="left">The first.</param>
    /// <param name="right">The second.</param>
    /// <param name="type">The type of their elements.</param>
    /// <param name="keepsOrder">Whether the rows of the first must come before those of the second.</param>
    public static SequenceQuery Concat(
        this Scope scope,
        SequenceQuery left,
        SequenceQuery right,
        Type type,
        bool keepsOrder
    )
    {
        var columns = new SetColumns(scope, left, right);
        var element = columns.Pair(type);
        var isOrdered = left.Order.Count > 0 || right.Order.Count > 0;
        var place = columns.Pair(PlaceIn(left), PlaceIn(right));
        var query = columns.Combine(SqlSetOperation.UnionAll, element);
        query.Identity = [columns.Side, place];
        if (keepsOrder)
        {
            query.Order = isOrdered
                ? [new SqlOrdering(columns.Side), new SqlOrdering(place)]
                : [new SqlOrdering(columns.Side)];
        }

        return query;

        static SqlExpression PlaceIn(SequenceQuery side)
        {
            side.MakeOrderStable();
            return Sql.RowNumber([], side.Order);
        }
    }

    /// <summary>
    /// Uses SQL's UNION, EXCEPT or INTERSECT. Returns null where those do not serve: they keep no order, and compare
    /// only elements of one kind.
    /// </summary>
    private static SequenceQuery? TryNative(this Scope scope, MethodCallExpression call)
    {
        if (call.Arguments[1].IsEvaluable() && call.Method.Name != nameof(Queryable.Union))
        {
            return null;
        }

        var left = scope.Sequence(call.Arguments[0]);
        var right = scope.Sequence(call.Arguments[1]);
        if (left.Order.Count > 0 || (right.Order.Count > 0 && call.Method.Name == nameof(Queryable.Union)))
        {
            return null;
        }

        var columns = new SetColumns(scope, left, right);
        var element = columns.Pair(QueryCalls.ElementOf(call));
        if (columns.TellsSides)
        {
            return null;
        }

        var query = columns.Combine(call.Method.Name.ToLowerInvariant(), element);
        query.Identity = [.. columns.All];
        return query;
    }
}
