using System.Linq.Expressions;

namespace OrmPatterns.NH.Querying;

/// <summary>The operators that make one row of those with equal keys.</summary>
internal static class GroupOperators
{
    public static SequenceQuery? ApplyGrouping(this Scope scope, MethodCallExpression call)
    {
        var source = call.Arguments[0];
        switch (call.Method.Name)
        {
            case nameof(Queryable.Distinct) or nameof(Enumerable.ToHashSet):
                return scope.Distinct(scope.Sequence(source));
            case nameof(Queryable.DistinctBy):
                return scope.DistinctBy(scope.Sequence(source), scope.LambdaAt(call, 1));
            case nameof(Queryable.CountBy):
                return scope.ApplyCountBy(call);
            case nameof(Queryable.GroupBy):
                return scope.ApplyGroupBy(call);
            default:
                return null;
        }
    }

    public static SequenceQuery Distinct(this Scope scope, SequenceQuery query)
    {
        // Rows that show their identity are distinct already.
        if (!query.IsIdentifiedBy(scope.Inside(query).Flatten(query.Element).Values))
        {
            var key = scope.Group(query, element => element);
            query.Element = key;
            scope.Nest(query);
        }

        return query;
    }

    public static SequenceQuery DistinctBy(this Scope scope, SequenceQuery query, LambdaExpression key)
    {
        var place = scope.Number(query, element => QueryCalls.Inline(key, element));
        query.Select.Where.Add(Sql.Compare(Comparator.Equal, place, Sql.Number(1)));
        return query;
    }

    private static SequenceQuery ApplyCountBy(this Scope scope, MethodCallExpression call)
    {
        var groups = scope.GroupBy(call.Arguments[0], scope.LambdaAt(call, 1), selector: null);
        var pair = QueryCalls.ElementOf(call).GetConstructors()[0];
        groups.Element = Expression.New(
            pair,
            Expression.Property(groups.Element, "Key"),
            QueryCalls.Call(groups.Element, nameof(Enumerable.Count))
        );
        return groups;
    }

    private static SequenceQuery ApplyGroupBy(this Scope scope, MethodCallExpression call)
    {
        var selectors = Enumerable
            .Range(2, call.Arguments.Count - 2)
            .Where(i => !Subqueries.IsComparer(call.Arguments[i]))
            .Select(i => scope.LambdaAt(call, i))
            .ToList();
        var elementSelector = selectors.Find(lambda => lambda.Parameters.Count == 1);
        var resultSelector = selectors.Find(lambda => lambda.Parameters.Count == 2);

        var groups = scope.GroupBy(call.Arguments[0], scope.LambdaAt(call, 1), elementSelector);
        if (resultSelector is not null)
        {
            groups.Element = QueryCalls.Inline(
                resultSelector,
                Expression.Property(groups.Element, "Key"),
                groups.Element
            );
        }

        return groups;
    }

    private static SequenceQuery GroupBy(
        this Scope scope,
        Expression source,
        LambdaExpression keyOf,
        LambdaExpression? selector
    )
    {
        var query = scope.Sequence(source);
        var key = scope.Group(query, element => QueryCalls.Inline(keyOf, element));
        var rows = QueryCalls.Where(source, element =>
            QueryMarkers.Call(nameof(QueryMarkers.AreEqual), QueryCalls.Inline(keyOf, element), key)
        );
        var elements = selector is null
            ? rows
            : QueryCalls.Select(rows, element => QueryCalls.Inline(selector, element));
        var grouped = new GroupSource(
            query.Select,
            selector is null ? query.Element : QueryCalls.Inline(selector, query.Element),
            aggregate => aggregate
        );
        query.Element = new GroupNode(
            key,
            elements,
            grouped,
            typeof(IGrouping<,>).MakeGenericType(keyOf.ReturnType, QueryCalls.ElementOf(elements))
        );
        scope.Nest(query);
        return query;
    }

    /// <summary>Groups the select, which must be nested next, and returns the key. As in C#, groups come in the order of their first rows.</summary>
    private static Expression Group(this Scope scope, SequenceQuery query, Func<Expression, Expression> keyOf)
    {
        scope.NestIfPagedOrLocked(query);
        var keyExpression = keyOf(query.Element);
        var (key, values) = scope.Inside(query).Flatten(keyExpression);
        var groupOrder = query.Order.TakeWhile(ordering => values.Contains(ordering.Key)).ToList();
        var needsFirstRow =
            groupOrder.Count < query.Order.Count && values.Except(groupOrder.Select(ordering => ordering.Key)).Any();
        if (needsFirstRow || values.Exists(SqlTree.HasSubquery))
        {
            query.MakeOrderStable();
            var number = Sql.RowNumber([], query.Order);
            var table = scope.Nest(query);
            key = RowNode.MapAll(key, table.Lift);
            values = values.ConvertAll(table.Lift);
            if (needsFirstRow)
            {
                var firstRow = new SqlAggregate("min", TypeMappings.Int64, IsNullable: false)
                {
                    Operands = [Sql.True, table.Lift(number)],
                };
                groupOrder = [new SqlOrdering(firstRow)];
            }
            else
            {
                groupOrder = groupOrder.ConvertAll(ordering => ordering with { Key = table.Lift(ordering.Key) });
            }
        }

        var varying = values.Where(query.Select.Owns).Distinct().ToList();
        scope.EnsureSource(query.Select);
        query.Select.GroupBy.AddRange(varying.DefaultIfEmpty(Sql.True));
        query.Identity = varying;
        query.Order = groupOrder;
        query.SortKeys = groupOrder.Count;
        return QueryCalls.As(key, keyExpression.Type);
    }
}
