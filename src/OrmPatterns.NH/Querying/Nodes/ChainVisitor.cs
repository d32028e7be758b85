using System.Diagnostics.CodeAnalysis;
using System.Linq.Expressions;
using System.Runtime.CompilerServices;

namespace OrmPatterns.NH.Querying;

/// <summary>Visits a user's expression without running out of stack. A chain of <c>&amp;&amp;</c> or of <c>||</c> is one level, however long.</summary>
internal abstract class ChainVisitor : ExpressionVisitor
{
    public const int DepthLimit = 1000;

    private int _depth;

    /// <summary>The greatest depth that was visited.</summary>
    public int Depth { get; private set; }

    protected virtual int MaxDepth => DepthLimit;

    /// <summary>Whether to rebuild each chain as a shallow tree, also where no operand has changed.</summary>
    protected virtual bool BalancesChains => false;

    public static QueryTranslationException TooDeep(Exception? inner = null) =>
        new(
            $"The query is nested too deeply. The limit is {DepthLimit} levels of operators and calls, or fewer on a thread with a small stack. "
                + "Join conditions with && or ||, which count as one level, or test against a list with Contains.",
            inner
        );

    [return: NotNullIfNotNull(nameof(node))]
    public override Expression? Visit(Expression? node)
    {
        _depth++;
        if (_depth > Depth)
        {
            Depth = _depth;
            if (_depth > MaxDepth || !RuntimeHelpers.TryEnsureSufficientExecutionStack())
            {
                throw TooDeep();
            }
        }

        node = base.Visit(node);
        _depth--;
        return node;
    }

    protected override Expression VisitBinary(BinaryExpression node)
    {
        if (!ContinuesChain(node.Left, node) && !ContinuesChain(node.Right, node))
        {
            return base.VisitBinary(node);
        }

        var operands = new List<Expression>();
        var pending = new Stack<Expression>([node]);
        while (pending.TryPop(out var next))
        {
            if (ContinuesChain(next, node))
            {
                pending.Push(((BinaryExpression)next).Right);
                pending.Push(((BinaryExpression)next).Left);
            }
            else
            {
                operands.Add(next);
            }
        }

        OnChain(operands.Count);
        var visited = operands.ConvertAll(operand => Visit(operand));
        return BalancesChains || !visited.SequenceEqual(operands)
            ? QueryCalls.Balanced([.. visited], node.NodeType)!
            : node;
    }

    /// <summary>Called with the number of a chain's operands, before they are visited.</summary>
    protected virtual void OnChain(int operands) { }

    private static bool ContinuesChain(Expression node, BinaryExpression chain) =>
        chain
            is {
                NodeType: ExpressionType.AndAlso or ExpressionType.OrElse or ExpressionType.And or ExpressionType.Or,
                Method: null
            }
        && chain.Type == typeof(bool)
        && node is BinaryExpression { Method: null }
        && node.NodeType == chain.NodeType;
}
