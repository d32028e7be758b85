using System.Collections;
using System.Linq.Expressions;
using NHibernate.Linq;

namespace OrmPatterns.NH.Querying;

/// <summary>Builds and takes apart the calls of a LINQ query whose element type is known only at run time.</summary>
internal static class QueryCalls
{
    public static Type ElementOf(Expression source) => TryElementOf(source.Type)!;

    /// <summary>
    /// The element type of a sequence, or null for another type. Strings and byte arrays count as single values.
    /// </summary>
    public static Type? TryElementOf(Type type)
    {
        if (type == typeof(string) || type == typeof(byte[]))
        {
            return null;
        }

        var sequence = IsSequence(type) ? type : Array.Find(type.GetInterfaces(), IsSequence);
        return sequence?.GetGenericArguments()[0];

        static bool IsSequence(Type candidate) =>
            candidate.IsGenericType && candidate.GetGenericTypeDefinition() == typeof(IEnumerable<>);
    }

    /// <summary>The underlying type of a nullable value type, and any other type as it is.</summary>
    public static Type UnwrapNullable(Type type) => Nullable.GetUnderlyingType(type) ?? type;

    public static bool CanBeNull(Type type) => !type.IsValueType || UnwrapNullable(type) != type;

    public static Type MakeNullable(Type type) => CanBeNull(type) ? type : typeof(Nullable<>).MakeGenericType(type);

    /// <summary>Whether the call is an operator on a sequence, from LINQ, NHibernate or this library.</summary>
    public static bool IsOperator(MethodCallExpression call)
    {
        if (
            call is not { Object: null, Arguments: [var source, ..] }
            || !source.Type.IsAssignableTo(typeof(IEnumerable))
        )
        {
            return false;
        }

        var owner = call.Method.DeclaringType;
        var declaresOperators =
            owner == typeof(Queryable)
            || owner == typeof(Enumerable)
            || owner == typeof(QueryMarkers)
            || IsTreeOperator(call)
            || owner == typeof(EagerFetchingExtensionMethods)
            || owner == typeof(LinqExtensionMethods);
        return declaresOperators
            && call.Method.Name is not (nameof(LinqExtensionMethods.MappedAs) or nameof(QueryMarkers.View))
            && call.Method.GetParameters()[0].ParameterType != typeof(object);
    }

    /// <summary>The lambda that an argument is, quoted or not. Null for any other argument.</summary>
    public static LambdaExpression? AsLambda(Expression argument) =>
        (argument is UnaryExpression { NodeType: ExpressionType.Quote } quote ? quote.Operand : argument)
        as LambdaExpression;

    public static LambdaExpression? LambdaOf(MethodCallExpression call) =>
        call.Arguments is [_, var second] ? AsLambda(second) : null;

    public static bool IsTreeOperator(MethodCallExpression call) =>
        call.Method.Name is "Descendants" or "Ancestors"
        && call.Method.IsDefined(typeof(TreeOperatorAttribute), inherit: false);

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
        while (query is MethodCallExpression call && IsOperator(call))
        {
            calls.Add(call);
            query = call.Arguments[0];
        }

        calls.Reverse();
        return (query, calls);
    }

    /// <summary>Applies the calls of a chain to another root.</summary>
    public static Expression Rebuild(Expression root, IEnumerable<MethodCallExpression> calls) =>
        calls.Aggregate(root, (source, call) =>
            call.Update(null, call.Arguments.Skip(1).Prepend(As(source, call.Method.GetParameters()[0].ParameterType)))
        );

    public static Expression Where(Expression source, Func<Expression, Expression> predicate)
    {
        var lambda = Lambda(ElementOf(source), predicate);
        return Call(source, nameof(Queryable.Where), [], lambda);
    }

    public static Expression Select(Expression source, Func<Expression, Expression> selector)
    {
        var lambda = Lambda(ElementOf(source), selector);
        return Call(source, nameof(Queryable.Select), [lambda.ReturnType], lambda);
    }

    /// <summary>
    /// Adds a sort key. A key that is not the first may follow any query, and comes after the keys that the query has.
    /// </summary>
    public static Expression Sort(Expression source, Func<Expression, Expression> key, bool descending, bool isFirst)
    {
        var lambda = Lambda(ElementOf(source), key);
        var name = (isFirst ? nameof(Queryable.OrderBy) : nameof(Queryable.ThenBy)) + (descending ? "Descending" : "");
        var sorted = isFirst ? source : As(source, typeof(IOrderedQueryable<>).MakeGenericType(ElementOf(source)));
        return Call(sorted, name, [lambda.ReturnType], lambda);
    }

    public static MethodCallExpression Call(Expression source, string name, params Expression[] arguments) =>
        Call(source, name, [], arguments);

    public static MethodCallExpression Call(
        Expression source,
        string name,
        Type[] furtherTypes,
        params Expression[] arguments
    )
    {
        var owner = source.Type.IsAssignableTo(typeof(IQueryable)) ? typeof(Queryable) : typeof(Enumerable);

        // Reverse has an overload for arrays, which reflection cannot tell from the general one.
        if (source.Type.IsArray && name == nameof(Enumerable.Reverse))
        {
            source = Expression.Convert(source, typeof(IEnumerable<>).MakeGenericType(ElementOf(source)));
        }

        return StaticCalls.Call(owner, name, [ElementOf(source), .. furtherTypes], [source, .. arguments]);
    }

    public static LambdaExpression Lambda(Type row, Func<Expression, Expression> body)
    {
        var parameter = Expression.Parameter(row, "row");
        return Expression.Lambda(body(parameter), parameter);
    }

    public static Expression Row(IEnumerable<Expression> values) =>
        Expression.NewArrayInit(typeof(object), values.Select(Boxed));

    public static Expression Boxed(Expression value) => As(value, typeof(object));

    /// <summary>The expression, with a cast if it could not otherwise stand where the type is wanted.</summary>
    public static Expression As(Expression value, Type type) =>
        value.Type == type || (!value.Type.IsValueType && value.Type.IsAssignableTo(type))
            ? value
            : Expression.Convert(value, type);

    public static Expression All(IEnumerable<Expression> conditions) =>
        Balanced([.. conditions], ExpressionType.AndAlso) ?? Expression.Constant(true);

    public static Expression Any(IEnumerable<Expression> conditions) =>
        Balanced([.. conditions], ExpressionType.OrElse) ?? Expression.Constant(false);

    /// <summary>Joins the parts in a shallow tree, since visitors recurse. Null for no parts.</summary>
    public static Expression? Balanced(ReadOnlySpan<Expression> parts, ExpressionType kind) =>
        parts switch
        {
            [] => null,
            [var only] => only,
            _ => Expression.MakeBinary(
                kind,
                Balanced(parts[..(parts.Length / 2)], kind)!,
                Balanced(parts[(parts.Length / 2)..], kind)!
            ),
        };

    /// <summary>The lambda's body with other expressions in place of its parameters.</summary>
    public static Expression Inline(LambdaExpression lambda, params Expression[] arguments) =>
        new Inliner(lambda.Parameters, arguments).Visit(lambda.Body);

    public static bool Uses(Expression node, ParameterExpression parameter) =>
        Inline(Expression.Lambda(node, parameter), Expression.Parameter(parameter.Type)) != node;

    /// <summary>Removes the conversion with which C# 14 passes an array to some methods as a span.</summary>
    public static Expression WithoutSpan(Expression list) =>
        list switch
        {
            MethodCallExpression { Type.IsByRefLike: true, Arguments: [var array] } => WithoutSpan(array),
            UnaryExpression { Type.IsByRefLike: true } conversion => WithoutSpan(conversion.Operand),
            _ => list,
        };

    private sealed class Inliner(IList<ParameterExpression> parameters, Expression[] arguments) : ExpressionVisitor
    {
        protected override Expression VisitParameter(ParameterExpression node)
        {
            var index = parameters.IndexOf(node);
            if (index < 0)
            {
                return node;
            }

            // The factories of expressions insist on the very type in many places.
            return arguments[index].Type == node.Type
                ? arguments[index]
                : Expression.Convert(arguments[index], node.Type);
        }

        // A tree that was built by hand may use one parameter object in a lambda and in one inside it.
        protected override Expression VisitLambda<T>(Expression<T> node)
        {
            if (!node.Parameters.Any(parameters.Contains))
            {
                return base.VisitLambda(node);
            }

            var visible = parameters.Index().Where(parameter => !node.Parameters.Contains(parameter.Item)).ToList();
            var inner = new Inliner(
                [.. visible.Select(parameter => parameter.Item)],
                [.. visible.Select(parameter => arguments[parameter.Index])]
            );
            return node.Update(inner.Visit(node.Body), node.Parameters);
        }
    }
}
