using System.Linq.Expressions;

namespace OrmPatterns.NH.Querying;

/// <summary>
/// Groups in .NET, for a query that ends in a <c>GroupBy</c> whose key SQL cannot compute. Such a query returns every
/// row anyway, so no more is read.
/// </summary>
internal abstract class ClientGrouping
{
    public static bool CanServe(MethodCallExpression call) =>
        QueryCalls.IsOperator(call)
        && call.Method.Name == nameof(Queryable.GroupBy)
        && call.Arguments.Skip(1).All(argument => QueryCalls.AsLambda(argument) is { Parameters.Count: 1 });

    public static ClientGrouping For(MethodCallExpression groupBy) =>
        (ClientGrouping)Activator.CreateInstance(typeof(Of<,>).MakeGenericType(TypesOf(groupBy)))!;

    /// <summary>A query that makes a group of each row. <see cref="Merge"/> joins those with equal keys.</summary>
    public static Expression RowsOf(MethodCallExpression groupBy)
    {
        var keyOf = QueryCalls.AsLambda(groupBy.Arguments[1])!;
        var elementOf = groupBy.Arguments.Count > 2 ? QueryCalls.AsLambda(groupBy.Arguments[2]) : null;
        return QueryCalls.Select(groupBy.Arguments[0], row =>
            Expression.Call(
                typeof(ClientGrouping),
                nameof(GroupOfOne),
                TypesOf(groupBy),
                QueryCalls.As(QueryCalls.Inline(keyOf, row), keyOf.ReturnType),
                elementOf is null ? row : QueryCalls.As(QueryCalls.Inline(elementOf, row), elementOf.ReturnType)
            )
        );
    }

    public abstract List<T> Merge<T>(List<T> rows);

    private static Type[] TypesOf(MethodCallExpression groupBy) => QueryCalls.ElementOf(groupBy).GetGenericArguments();

    private static Group<TKey, TElement> GroupOfOne<TKey, TElement>(TKey key, TElement element) => new(key, [element]);

    private sealed class Of<TKey, TElement> : ClientGrouping
    {
        public override List<T> Merge<T>(List<T> rows) =>
            [.. rows.Cast<Group<TKey, TElement>>().GroupBy(row => row.Key, row => row[0]).Cast<T>()];
    }
}
