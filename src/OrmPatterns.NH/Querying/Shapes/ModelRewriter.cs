using System.Linq.Expressions;
using System.Reflection;
using NHibernate.Engine;
using NHibernate.Linq;
using NHibernate.Linq.Visitors;
using NHibernate.Param;
using Remotion.Linq;
using Remotion.Linq.Clauses;
using Remotion.Linq.Clauses.Expressions;

namespace OrmPatterns.NH.Querying;

/// <summary>Lets an application's <see cref="IQueryModelRewriterFactory"/> rewrite each condition of a query.</summary>
internal sealed class ModelRewriter(ISessionFactoryImplementor factory) : ChainVisitor
{
    public static Expression Apply(Expression query, ISessionFactoryImplementor factory) =>
        factory.Settings.QueryModelRewriterFactory is null ? query : new ModelRewriter(factory).Visit(query);

    protected override Expression VisitMethodCall(MethodCallExpression node)
    {
        node = (MethodCallExpression)base.VisitMethodCall(node);
        if (
            !QueryCalls.IsOperator(node)
            || node.Method.GetParameters() is not [_, { Name: "predicate" }]
            || QueryCalls.LambdaOf(node) is not { Parameters: [var row] } test
        )
        {
            return node;
        }

        var from = new MainFromClause(row.Name ?? "row", row.Type, node.Arguments[0]);
        var source = new QuerySourceReferenceExpression(from);
        var model = new QueryModel(from, new SelectClause(source));
        model.BodyClauses.Add(new WhereClause(QueryCalls.Inline(test, source)));
        CreateVisitor(row.Type)?.VisitQueryModel(model);

        var rewritten = QueryCalls.All(model.BodyClauses.Cast<WhereClause>().Select(clause => clause.Predicate));
        var lambda = Expression.Lambda(
            test.Type,
            Remotion.Linq.Parsing.ExpressionVisitors.ReplacingExpressionVisitor.Replace(source, row, rewritten),
            row
        );
        return node.Update(
            null,
            [node.Arguments[0], node.Arguments[1] is LambdaExpression ? lambda : Expression.Quote(lambda)]
        );
    }

    /// <summary>
    /// Creates the application's visitor, and refuses one that visits anything but conditions. The compiler has no
    /// query model, so such a visitor would silently do nothing.
    /// </summary>
    private QueryModelVisitorBase? CreateVisitor(Type row)
    {
        var parameters = new VisitorParameters(
            factory,
            new Dictionary<ConstantExpression, NamedParameter>(),
            [],
            new QuerySourceNamer(),
            row,
            QueryMode.Select
        );
        var visitor = factory.Settings.QueryModelRewriterFactory.CreateVisitor(parameters);
        var unsupported = visitor
            ?.GetType()
            .GetMethods(BindingFlags.Instance | BindingFlags.Public | BindingFlags.NonPublic)
            .FirstOrDefault(method =>
                method.DeclaringType!.Assembly == visitor.GetType().Assembly
                && method.GetBaseDefinition().DeclaringType!.Assembly != visitor.GetType().Assembly
                && method.Name.StartsWith("Visit", StringComparison.Ordinal)
                && method.Name != nameof(visitor.VisitWhereClause)
            );
        if (unsupported is not null)
        {
            throw new QueryTranslationException(
                $"{visitor!.GetType().Name} overrides {unsupported.Name}, but a query model rewriter can change only where clauses. Rewrite the expression with a PreTransformerRegistrar instead."
            );
        }

        return visitor;
    }
}
