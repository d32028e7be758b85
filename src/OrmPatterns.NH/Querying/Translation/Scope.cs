using System.Linq.Expressions;
using System.Runtime.CompilerServices;

namespace OrmPatterns.NH.Querying;

/// <summary>
/// A select in which the body of a lambda is read, with the selects around it. The other classes of this folder each add the
/// translation of one kind of expression.
/// </summary>
internal sealed class Scope(TranslationContext context, SelectBuilder select, Scope? outer)
{
    public Scope(TranslationContext context)
        : this(context, new SelectBuilder(), outer: null) { }

    public TranslationContext Context { get; } = context;

    public SelectBuilder Select { get; } = select;

    /// <summary>The scope of the lambdas of a sequence that is read here.</summary>
    public Scope Inside(SequenceQuery query) => new(Context, query.Select, this);

    /// <summary>The nearest select that has a source of the values. A join there serves all of its subqueries.</summary>
    public SelectBuilder OwnerOf(IEnumerable<SqlExpression> values) =>
        FindOwner([.. values.SelectMany(SqlTree.Columns).Select(column => column.Source)]) ?? Select;

    /// <summary>
    /// What an expression stands for: a node of the row if it names one, and otherwise the expression that computes it.
    /// Casts that change no value are gone from the result, so its type may be another.
    /// </summary>
    public Expression Resolve(Expression node)
    {
        var reduced = Reduce(node);
        return reduced is PickedNode picked ? picked.Settle() : reduced;
    }

    /// <summary>Like <see cref="Resolve"/>, but an element that is picked from a sequence stays open, so that only its members are read.</summary>
    public Expression Reduce(Expression node)
    {
        if (node is LeafNode or ConstantExpression)
        {
            return node;
        }

        if (!Select.Resolved.TryGetValue(node, out var reduced))
        {
            RuntimeHelpers.EnsureSufficientExecutionStack();
            reduced = node.IsEvaluable() ? node : ReduceOnce(node);
            Select.Resolved[node] = reduced;
        }

        return reduced;
    }

    private SelectBuilder? FindOwner(List<string> aliases) =>
        aliases.Exists(Select.Binds) ? Select : outer?.FindOwner(aliases);

    private Expression ReduceOnce(Expression node)
    {
        switch (node)
        {
            case MemberExpression { Expression: { } owner } access when !this.IsApplicationFunction(access):
                return this.ReadMember(Reduce(owner), access.Member) ?? node;
            case UnaryExpression
            {
                NodeType: ExpressionType.Convert or ExpressionType.ConvertChecked or ExpressionType.TypeAs,
                Method: null
            } cast:
                return this.ReduceCast(cast);
            case ConditionalExpression choice when choice.Test.IsEvaluable():
                return Reduce(Context.Assume(choice.Test) is true ? choice.IfTrue : choice.IfFalse);
            case BinaryExpression { NodeType: ExpressionType.Coalesce } either when !Structures.IsScalar(either.Type):
                return Reduce(
                    Structures.Choose(
                        Expression.Not(Structures.IsNullTest(either.Left)),
                        either.Left,
                        either.Right,
                        either.Type
                    )
                );
            case BinaryExpression { NodeType: ExpressionType.ArrayIndex } index:
                return this.ReadEntry(index.Left, index.Right) ?? node;
            case IndexExpression { Object: { } owner, Arguments: [var key] }:
                return this.ReadEntry(owner, key) ?? node;
            case InvocationExpression call when QueryCalls.AsLambda(call.Expression) is { } lambda:
                return Reduce(QueryCalls.Inline(lambda, [.. call.Arguments]));
            case MethodCallExpression { Method.Name: nameof(QueryMarkers.Member) } named
                when named.Method.DeclaringType == typeof(QueryMarkers):
                return this.ReadNamed(named.Arguments[0], (string)Context.Assume(named.Arguments[1])!) ?? node;
            case MethodCallExpression { Method.Name: nameof(QueryMarkers.View) } view
                when view.Method.DeclaringType == typeof(QueryMarkers):
                return Reduce(view.Arguments[0]);
            case MethodCallExpression call when !this.IsApplicationFunction(call):
                return this.ReduceSubquery(call) ?? node;
            default:
                return node;
        }
    }
}
