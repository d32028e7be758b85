using System.Linq.Expressions;
using System.Reflection;

namespace OrmPatterns.NH.Querying;

/// <summary>Computes the parts of an expression that depend on no row.</summary>
internal static class Evaluator
{
    private static readonly MethodInfo Read = typeof(QueryValue).GetMethod(nameof(QueryValue.Read))!;

    /// <summary>Makes the reader that computes an expression from the arguments of a call.</summary>
    public static QueryValue ValueOf(Expression node)
    {
        switch (node)
        {
            case ArgumentNode argument:
                return argument.Value;
            case ConstantExpression constant:
                return QueryValue.Constant(constant.Value);
            case UnaryExpression { NodeType: ExpressionType.Convert, Method: null } cast when KeepsBoxedValue(cast):
                return ValueOf(cast.Operand);
            default:
                var arguments = Expression.Parameter(typeof(QueryArguments), "arguments");
                var body = QueryCalls.Boxed(ReadArguments(node, arguments));
                var lambda = Expression.Lambda<Func<QueryArguments, object?>>(body, arguments);
                return QueryValue.Once(lambda.Compile(preferInterpretation: !ExpressionFacts.Of(node).HasSpan));
        }
    }

    /// <summary>
    /// Evaluates an expression that still has its constants. Members are read by reflection, which spares compiling.
    /// </summary>
    public static object? Evaluate(Expression node) =>
        node switch
        {
            ConstantExpression constant => constant.Value,
            MemberExpression { Member: FieldInfo field } access => field.GetValue(OwnerOf(access.Expression)),
            MemberExpression { Member: PropertyInfo property } access
                when access.Expression?.Type.IsValueType != true => Invoke(property.GetMethod!, access.Expression),
            MethodCallExpression { Arguments.Count: 0 } call when call.Object?.Type.IsValueType != true => Invoke(
                call.Method,
                call.Object
            ),
            _ => Expression
                .Lambda<Func<object?>>(QueryCalls.Boxed(node))
                .Compile(preferInterpretation: !ExpressionFacts.Of(node).HasSpan)(),
        };

    /// <summary>The expression with each argument read from a call.</summary>
    public static Expression ReadArguments(Expression node, Expression arguments) =>
        new ArgumentReader(arguments).Visit(node);

    private static bool KeepsBoxedValue(UnaryExpression cast) =>
        cast.Type == typeof(object) || Nullable.GetUnderlyingType(cast.Type) == cast.Operand.Type;

    private static object? Invoke(MethodInfo method, Expression? owner) =>
        method.Invoke(OwnerOf(owner), BindingFlags.DoNotWrapExceptions, binder: null, parameters: null, culture: null);

    private static object? OwnerOf(Expression? owner)
    {
        if (owner is null)
        {
            return null;
        }

        return Evaluate(owner)
            ?? throw new InvalidOperationException($"The query reads a member of a {owner.Type.Name} that is null.");
    }

    private sealed class ArgumentReader(Expression arguments) : ExpressionVisitor
    {
        protected override Expression VisitExtension(Expression node) =>
            node is ArgumentNode argument
                ? Expression.Convert(Expression.Call(Expression.Constant(argument.Value), Read, arguments), node.Type)
                : node;
    }
}
