using System.Linq.Expressions;

namespace OrmPatterns.NH.Querying;

/// <summary>The sum of nothing is 0 in C#, and null in SQL.</summary>
internal static class Sums
{
    /// <summary>For a query that ends with Sum: the same with a result that may be null, and the zero to give for that.</summary>
    public static (Expression Query, object? Zero) OfQuery(Expression query) =>
        query is MethodCallExpression { Method.Name: nameof(Queryable.Sum) } sum
        && sum.Method.DeclaringType == typeof(Queryable)
            ? (Lifted(sum), Activator.CreateInstance(QueryCalls.Plain(sum.Type)))
            : (query, null);

    /// <summary>For the sum of a mapped collection. A group is never empty.</summary>
    public static Expression? OfCollection(MethodCallExpression call)
    {
        var source = (Expression)call;
        while (source is MethodCallExpression { Object: null, Arguments: [var inner, ..] })
        {
            source = inner;
        }

        return
            call.Method.Name == nameof(Enumerable.Sum)
            && call.Method.DeclaringType == typeof(Enumerable)
            && source is MemberExpression
            && QueryCalls.HasFreeParameter(source)
            ? Expression.Coalesce(
                Lifted(call),
                Expression.Constant(Activator.CreateInstance(QueryCalls.Plain(call.Type)), call.Type)
            )
            : null;
    }

    private static MethodCallExpression Lifted(MethodCallExpression sum)
    {
        if (QueryCalls.Plain(sum.Type) != sum.Type)
        {
            return sum;
        }

        var item = Expression.Parameter(sum.Type, "item");
        var given = sum.Arguments is [_, var second]
            ? (second is UnaryExpression quote ? quote.Operand : second) as LambdaExpression
            : Expression.Lambda(item, item);
        if (given is null)
        {
            return sum;
        }

        var selector = Expression.Lambda(
            Expression.Convert(given.Body, typeof(Nullable<>).MakeGenericType(sum.Type)),
            given.Parameters
        );
        var owner = sum.Method.DeclaringType!;
        return Expression.Call(
            owner,
            sum.Method.Name,
            [given.Parameters[0].Type],
            sum.Arguments[0],
            owner == typeof(Queryable) ? Expression.Quote(selector) : selector
        );
    }
}
