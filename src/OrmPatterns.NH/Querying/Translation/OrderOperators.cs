using System.Linq.Expressions;
using OrmPatterns.NH.Storage.Values;

namespace OrmPatterns.NH.Querying;

/// <summary>Sorting and paging.</summary>
internal static class OrderOperators
{
    public static SequenceQuery? ApplyOrderOperator(this Scope scope, MethodCallExpression call)
    {
        var name = call.Method.Name;
        var source = call.Arguments[0];
        switch (name)
        {
            case "OrderBy" or "OrderByDescending" or "ThenBy" or "ThenByDescending" or "Order" or "OrderDescending":
                var key = QueryCalls.IsSort(call)
                    ? scope.LambdaAt(call, 1)
                    : QueryCalls.Lambda(QueryCalls.ElementOf(source), element => element);
                return scope.Sort(
                    scope.Sequence(source),
                    key,
                    name.EndsWith("Descending", StringComparison.Ordinal),
                    isFirst: name.StartsWith('O')
                );
            case nameof(Queryable.Reverse):
                return scope.Reverse(scope.Sequence(source), call);
            case nameof(Queryable.Skip) or nameof(Queryable.Take) when call.Arguments[1].Type == typeof(int):
                return scope.Page(scope.Sequence(source), call.Arguments[1], skips: name == nameof(Queryable.Skip));
            case nameof(Queryable.SkipLast) or nameof(Queryable.TakeLast):
                var reversed = scope.Reverse(scope.Sequence(source), call);
                return scope.Reverse(
                    scope.Page(reversed, call.Arguments[1], skips: name == nameof(Queryable.SkipLast)),
                    call
                );
            case nameof(QueryMarkers.Stable):
                return scope.Stabilize(scope.Sequence(source));
            default:
                return null;
        }
    }

    public static void Skip(SelectBuilder select, QueryValue count)
    {
        if (select.Limit is not null)
        {
            select.Limit = Combine(select.Limit, count, (limit, skipped) => limit - skipped);
        }

        select.Offset = select.Offset is null
            ? count
            : Combine(select.Offset, count, (offset, skipped) => offset + skipped);
    }

    public static void Take(SelectBuilder select, QueryValue count) =>
        select.Limit = select.Limit is null ? count : Combine(select.Limit, count, Math.Min);

    /// <summary>Limits a subquery to a number of rows that the operator itself needs.</summary>
    public static void TakeFirst(this Scope scope, SequenceQuery query, int count)
    {
        // Each value of the row is read by a subquery of its own, and all must find the same row.
        query.MakeOrderStable();
        query.Select.OrderBy = query.Order;
        TakeFirst(query.Select, count);
    }

    public static void TakeFirst(SelectBuilder select, int count)
    {
        if (select.Limit is null)
        {
            select.FixedLimit = count;
        }
        else
        {
            Take(select, QueryValue.Constant(count));
        }
    }

    /// <summary>Nests the query, and gives the place of each row in the order, from 1, among the rows with the same key.</summary>
    public static SqlExpression Number(this Scope scope, SequenceQuery query, Func<Expression, Expression>? key = null)
    {
        scope.NestIfPagedOrLocked(query);
        query.MakeOrderStable();
        var partition = key is null ? [] : scope.Inside(query).Flatten(key(query.Element)).Values;
        var number = Sql.RowNumber(partition, query.Order);
        return scope.Nest(query).Lift(number);
    }

    /// <summary>Nests the query, and gives the index of each row, from 0.</summary>
    public static ValueNode IndexOf(this Scope scope, SequenceQuery query)
    {
        var number = scope.Number(query);
        if (query.Identity is null)
        {
            // Rows that are alike must come in the order in which they were numbered.
            query.Order = [.. query.Order, new SqlOrdering(number)];
        }

        return new ValueNode(Sql.Call("{0} - 1", TypeMappings.Int32, number), typeof(int), "index");
    }

    /// <summary>Numbers the rows of a query that has no identity, so that equal rows can be told apart.</summary>
    public static void EnsureIdentity(this Scope scope, SequenceQuery query)
    {
        if (query.Identity is null)
        {
            var number = scope.Number(query);
            query.Identity = [number];
        }
    }

    private static QueryValue Combine(QueryValue left, QueryValue right, Func<long, long, long> combine) =>
        QueryValue.Of(call => (int)Math.Clamp(combine((int)left.Read(call)!, (int)right.Read(call)!), 0, int.MaxValue));

    /// <summary>
    /// Whether a sort key asks for a shuffle. Such a key reads no row, so it would otherwise be evaluated once for the
    /// whole call.
    /// </summary>
    private static bool IsRandom(Expression key) =>
        key is MethodCallExpression call
        && (call.Method.DeclaringType == typeof(Random) || call.Method.Name == nameof(Guid.NewGuid));

    private static SequenceQuery Sort(
        this Scope scope,
        SequenceQuery query,
        LambdaExpression key,
        bool descending,
        bool isFirst
    )
    {
        scope.NestIfPaged(query);
        var values = IsRandom(key.Body)
            ? [HqlConverter.ForeignCall("random()", typeof(double), []) with { IsNullable = false }]
            : scope.Inside(query).Flatten(QueryCalls.Inline(key, query.Element)).Values;
        if (values.Any(value => value.TypeMapping is JsonType))
        {
            throw scope.RefuseJson(key.Body);
        }

        var place = isFirst ? 0 : query.SortKeys;
        query.Order =
        [
            .. query.Order.Take(place),
            .. values.Select(value => new SqlOrdering(value, new SortDirection(descending))),
            .. query.Order.Skip(place),
        ];
        query.SortKeys = place + values.Count;
        query.IsOrderImplicit = false;
        return query;
    }

    private static SequenceQuery Reverse(this Scope scope, SequenceQuery query, MethodCallExpression call)
    {
        scope.NestIfPaged(query);
        if (query.Order.Count == 0 && query.Identity is null)
        {
            throw scope.Context.Refuse(call, "Its rows have no order. Sort them first.");
        }

        query.MakeOrderStable();
        query.Order = [.. query.Order.Select(ordering => ordering.Reversed())];
        query.SortKeys = query.Order.Count;
        query.IsOrderImplicit = false;
        return query;
    }

    private static SequenceQuery Page(this Scope scope, SequenceQuery query, Expression count, bool skips)
    {
        query.IsOrderImplicit &= query.Order.Count == 0;
        if (!count.IsEvaluable())
        {
            var index = scope.IndexOf(query);
            return scope.Where(query, _ =>
                skips ? Expression.GreaterThanOrEqual(index, count) : Expression.LessThan(index, count)
            );
        }

        var rows = scope.Context.ValueOf(count).Map(value => Math.Max((int)value!, 0));
        if (skips)
        {
            Skip(query.Select, rows);
        }
        else
        {
            Take(query.Select, rows);
        }

        return query;
    }

    private static SequenceQuery Stabilize(this Scope scope, SequenceQuery query)
    {
        scope.EnsureIdentity(query);
        query.MakeOrderStable();
        query.IsOrderImplicit = false;
        return query;
    }
}
