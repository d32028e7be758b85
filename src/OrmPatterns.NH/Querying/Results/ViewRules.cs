using System.Linq.Expressions;
using NHibernate;

namespace OrmPatterns.NH.Querying;

/// <summary>The ways in which the lambda of a view differs from that of a <c>Select</c>.</summary>
internal static class ViewRules
{
    public static QueryException Refuse(Expression node, string remedy) =>
        new($"A view cannot read '{TranslationContext.Quote(node)}'. {remedy}");

    /// <summary>
    /// Rewrites or refuses a node of a view. Returns null for a node that is computed as in any <c>Select</c>.
    /// </summary>
    public static Expression? Apply(Scope scope, Expression node, bool isWhole, NullLifter lifter)
    {
        if (node is MemberExpression { Expression: { } owner } && scope.Resolve(owner) is EntityNode)
        {
            throw Refuse(node, "Only members that are mapped to columns can be read. Compute it from those.");
        }

        if (
            isWhole
            || node.Type.IsValueType
            || node is not (NewExpression or MemberInitExpression)
            || CommonOwner(scope, node) is not { } source
        )
        {
            return null;
        }

        // A record that reads through one reference or component only is null if that is null, or if a filter hides
        // the target.
        var condition = source is ReferenceNode reference
            ? scope.Exists(scope.TableOf(reference))
            : Sql.Not(scope.IsNull(source));
        var exists = new ValueNode(Sql.AsValue(condition), typeof(bool), source.Description);
        return Expression.Condition(
            NullLifter.IsTrue(lifter.Lift(exists)),
            lifter.LiftParts(node),
            Expression.Default(node.Type),
            node.Type
        );
    }

    /// <summary>The last reference, component or JSON object that all paths in the record go through, or null.</summary>
    private static RowNode? CommonOwner(Scope scope, Expression record)
    {
        var finder = new PathFinder();
        finder.Visit(record);
        if (finder.Paths is not [var first, ..])
        {
            return null;
        }

        var common = first.Where(
            (step, i) =>
                finder.Paths.TrueForAll(path =>
                    path.Count > i + 1
                    && path.Take(i + 1).Select(NameOf).SequenceEqual(first.Take(i + 1).Select(NameOf))
                )
        );
        return common.Skip(1).Select(scope.Resolve).OfType<RowNode>().LastOrDefault(HasMembers);

        static object NameOf(Expression step) => step is MemberExpression access ? access.Member.Name : step;
    }

    private static bool HasMembers(RowNode node) =>
        node is ReferenceNode
        || (!node.Type.IsValueType && (node is ComponentNode || JsonValues.TypeOf(node) is not null));

    /// <summary>Finds each chain of members that starts at a row, with all its steps.</summary>
    private sealed class PathFinder : ExpressionVisitor
    {
        public List<List<Expression>> Paths { get; } = [];

        public override Expression? Visit(Expression? node)
        {
            var steps = new List<Expression>();
            var step = node;
            while (step is MemberExpression { Expression: { } owner })
            {
                steps.Insert(0, step);
                step = owner;
            }

            if (step is not RowNode)
            {
                return base.Visit(node);
            }

            Paths.Add([step, .. steps]);
            return node;
        }
    }
}
