using System.Linq.Expressions;

namespace OrmPatterns.NH.Querying;

/// <summary>Builds and takes apart the calls of a LINQ query whose element type is known only at run time.</summary>
internal static class QueryCalls
{
    public static Type ElementOf(Expression source) => TryElementOf(source.Type)!;

    public static Type? TryElementOf(Type type) =>
        type.GetInterfaces()
            .Prepend(type)
            .FirstOrDefault(t => t.IsGenericType && t.GetGenericTypeDefinition() == typeof(IQueryable<>))
            ?.GetGenericArguments()[0];

    /// <summary>The type without its question mark.</summary>
    public static Type Plain(Type type) => Nullable.GetUnderlyingType(type) ?? type;

    public static LambdaExpression? LambdaOf(MethodCallExpression call) =>
        call.Arguments is [_, UnaryExpression { Operand: LambdaExpression lambda }] ? lambda : null;

    public static bool IsSort(MethodCallExpression call) =>
        call.Method.Name
            is nameof(Queryable.OrderBy)
                or nameof(Queryable.OrderByDescending)
                or nameof(Queryable.ThenBy)
                or nameof(Queryable.ThenByDescending);

    /// <summary>The root of a query, and its calls in the order in which they were written.</summary>
    public static (Expression Root, List<MethodCallExpression> Calls) Chain(Expression query)
    {
        var calls = new List<MethodCallExpression>();
        for (
            ;
            query is MethodCallExpression { Object: null, Arguments: [var source, ..] } call
                && TryElementOf(source.Type) is not null;
            query = source
        )
        {
            calls.Insert(0, call);
        }

        return (query, calls);
    }

    public static Expression Rebuild(Expression root, IEnumerable<MethodCallExpression> calls) =>
        calls.Aggregate(root, (source, call) => call.Update(null, call.Arguments.Skip(1).Prepend(source)));

    public static Expression Where(Expression source, Func<Expression, Expression> predicate) =>
        Apply(source, nameof(Queryable.Where), predicate, hasResultType: false);

    public static Expression Select(Expression source, Func<Expression, Expression> selector) =>
        Apply(source, nameof(Queryable.Select), selector, hasResultType: true);

    public static Expression Sort(Expression source, Func<Expression, Expression> key, bool descending, bool isFirst) =>
        Apply(
            source,
            (isFirst ? nameof(Queryable.OrderBy) : nameof(Queryable.ThenBy)) + (descending ? "Descending" : ""),
            key,
            hasResultType: true
        );

    public static Expression Call(Expression source, string name) =>
        Expression.Call(typeof(Queryable), name, [ElementOf(source)], source);

    public static Expression Row(IEnumerable<Expression> values) =>
        Expression.NewArrayInit(typeof(object), values.Select(SqlOperators.Boxed));

    /// <summary>The lambda's body with another expression in place of its parameter.</summary>
    public static Expression Inline(LambdaExpression lambda, Expression argument) =>
        Remotion.Linq.Parsing.ExpressionVisitors.ReplacingExpressionVisitor.Replace(
            lambda.Parameters[0],
            argument,
            lambda.Body
        );

    public static bool HasFreeParameter(Expression node) => ParameterFinder.HasFree(node);

    /// <summary>Whether a part of it that depends on no row is anything but a constant.</summary>
    public static bool ReadsVariable(Expression node) => VariableFinder.Has(node);

    public static bool Uses(Expression node, ParameterExpression parameter) =>
        Inline(Expression.Lambda(node, parameter), Expression.Parameter(parameter.Type)) != node;

    /// <summary>The value of an expression, or null if it depends on a row.</summary>
    public static object? Evaluate(Expression? node) =>
        node switch
        {
            ConstantExpression constant => constant.Value,
            MemberExpression { Member: System.Reflection.FieldInfo variable, Expression: ConstantExpression closure } =>
                variable.GetValue(closure.Value),

            // C# 14 passes an array to Contains as a span.
            MethodCallExpression { Method.Name: "op_Implicit", Arguments: [var array] } => Evaluate(array),
            _ when node is null || node.Type.IsByRefLike || ParameterFinder.HasFree(node) => null,
            _ => Expression
                .Lambda<Func<object>>(Expression.Convert(node, typeof(object)))
                .Compile(preferInterpretation: true)(),
        };

    private static MethodCallExpression Apply(
        Expression source,
        string name,
        Func<Expression, Expression> body,
        bool hasResultType
    )
    {
        var row = Expression.Parameter(ElementOf(source), "row");
        var lambda = Expression.Lambda(body(row), row);
        return Expression.Call(
            typeof(Queryable),
            name,
            hasResultType ? [row.Type, lambda.ReturnType] : [row.Type],
            source,
            Expression.Quote(lambda)
        );
    }

    private sealed class VariableFinder : ExpressionVisitor
    {
        private bool _found;

        public static bool Has(Expression node)
        {
            var finder = new VariableFinder();
            finder.Visit(node);
            return finder._found;
        }

        public override Expression? Visit(Expression? node)
        {
            _found |= node is MemberExpression or MethodCallExpression or InvocationExpression or NewExpression
                ? !HasFreeParameter(node)
                : node is ConstantExpression { Value: not (null or string or ValueType) };
            return base.Visit(node);
        }
    }

    private sealed class ParameterFinder : ExpressionVisitor
    {
        private readonly HashSet<ParameterExpression> _bound = [];
        private bool _found;

        public static bool HasFree(Expression node)
        {
            var finder = new ParameterFinder();
            finder.Visit(node);
            return finder._found;
        }

        protected override Expression VisitLambda<T>(Expression<T> node)
        {
            _bound.UnionWith(node.Parameters);
            return base.VisitLambda(node);
        }

        protected override Expression VisitParameter(ParameterExpression node)
        {
            _found |= !_bound.Contains(node);
            return node;
        }
    }
}
