using System.Linq.Expressions;
using NHibernate.Linq;

namespace OrmPatterns.NH.Querying;

/// <summary>Puts the queries and lambdas that an expression holds in variables, or gets from calls, into the expression itself.</summary>
internal sealed class EmbeddedQueries : ChainVisitor
{
    public static bool MayBe(Type type) =>
        !type.IsValueType
        && type != typeof(string)
        && (type.IsAssignableTo(typeof(IQueryable)) || type.IsAssignableTo(typeof(LambdaExpression)));

    public override Expression? Visit(Expression? node)
    {
        if (
            node is MethodCallExpression { Method.Name: nameof(LambdaExpression.Compile), Object: { } source }
            && MayBe(source.Type)
        )
        {
            return QueryCalls.AsLambda(Visit(source)!) ?? node;
        }

        if (node is null || !GivesQueryOrLambda(node) || ExpressionFacts.Of(node) is not { IsEvaluable: true })
        {
            return base.Visit(node);
        }

        return Evaluator.Evaluate(node) switch
        {
            LambdaExpression lambda => Expression.Quote(base.Visit(lambda)),
            IQueryable { Provider: IRootProvider } query when query.Expression != node => QueryCalls.As(
                base.Visit(query.Expression),
                node.Type
            ),
            var other when node is not ConstantExpression => Expression.Constant(other, node.Type),
            _ => node,
        };
    }

    private static bool GivesQueryOrLambda(Expression node) =>
        MayBe(node.Type)
        && node switch
        {
            MethodCallExpression call => !QueryCalls.IsOperator(call)
                || call.Method.Name == nameof(LinqExtensionMethods.WithOptions),
            _ => node
                is MemberExpression
                    or ConstantExpression
                    or InvocationExpression
                    or ConditionalExpression
                    or UnaryExpression { Method: not null },
        };
}
