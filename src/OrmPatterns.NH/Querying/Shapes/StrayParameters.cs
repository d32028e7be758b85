using System.Linq.Expressions;

namespace OrmPatterns.NH.Querying;

/// <summary>
/// Predicate builders often join the bodies of two lambdas and keep the parameter of only one. NHibernate's provider accepts that,
/// so a parameter that no lambda declares stands for the nearest of its name and type.
/// </summary>
internal sealed class StrayParameters : ChainVisitor
{
    private readonly List<ParameterExpression> _declared = [];

    public static Expression Bind(Expression query) => new StrayParameters().Visit(query);

    protected override Expression VisitLambda<T>(Expression<T> node)
    {
        _declared.AddRange(node.Parameters);
        var body = Visit(node.Body);
        _declared.RemoveRange(_declared.Count - node.Parameters.Count, node.Parameters.Count);
        return node.Update(body, node.Parameters);
    }

    // The variables of an update's block are named after members, and are no parameters.
    protected override Expression VisitBlock(BlockExpression node)
    {
        var assignments = node.Expressions.Select(expression =>
            expression is BinaryExpression { NodeType: ExpressionType.Assign } assign
                ? assign.Update(assign.Left, null, Visit(assign.Right))
                : expression
        );
        return node.Update(node.Variables, assignments);
    }

    protected override Expression VisitParameter(ParameterExpression node) =>
        _declared.Contains(node)
            ? node
            : _declared.FindLast(declared => declared.Name == node.Name && declared.Type == node.Type) ?? node;
}
