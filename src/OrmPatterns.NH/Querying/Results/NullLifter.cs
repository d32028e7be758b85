using System.Linq.Expressions;
using System.Runtime.CompilerServices;

namespace OrmPatterns.NH.Querying;

/// <summary>
/// Rewrites an expression so that a path through null gives null. A value type may become nullable on the way. A null
/// is an error only where it reaches a place that cannot hold it.
/// </summary>
internal abstract class NullLifter
{
    public static Expression IsTrue(Expression flag) =>
        flag.Type == typeof(bool) ? flag : Expression.Call(flag, nameof(Nullable<>.GetValueOrDefault), null);

    /// <summary>
    /// The node as exactly this type, for a place such as a constructor's argument. It throws for a null that the type
    /// cannot hold.
    /// </summary>
    public Expression Exactly(Expression node, Type type)
    {
        var value = Lift(node);
        if (!QueryCalls.CanBeNull(type) && Nullable.GetUnderlyingType(value.Type) is { } plain)
        {
            value = Expression.Call(
                typeof(NullLifter),
                nameof(Required),
                [plain],
                value,
                Expression.Constant(NullFailure(node))
            );
        }

        return value.Type == type ? value : Expression.Convert(value, type);
    }

    public Expression Lift(Expression node)
    {
        RuntimeHelpers.EnsureSufficientExecutionStack();
        if (node is ParameterExpression || !ExpressionFacts.Of(node).ReadsRows)
        {
            return node;
        }

        return Read(node) is { } read ? As(read, node.Type) : LiftParts(node);
    }

    /// <summary>Computes the node in .NET, from its parts.</summary>
    public Expression LiftParts(Expression node) =>
        node switch
        {
            MemberExpression { Expression: { } owner } access when Nullable.GetUnderlyingType(owner.Type) is null =>
                IfPresent([owner], parts => access.Update(parts[0]), hasOwner: true),
            MemberExpression { Member.Name: nameof(Nullable<>.Value) } access => Lift(access.Expression!),
            MethodCallExpression call => LiftCall(call),
            UnaryExpression { NodeType: ExpressionType.Convert or ExpressionType.TypeAs } cast
                when cast.Operand.Type.IsValueType && !cast.Type.IsValueType && cast.Method is null =>
                Expression.MakeUnary(cast.NodeType, Lift(cast.Operand), cast.Type),
            UnaryExpression { NodeType: not ExpressionType.Quote } unary
                when unary.Type != typeof(bool) || unary.NodeType != ExpressionType.Not => LiftUnary(unary),
            UnaryExpression { NodeType: ExpressionType.Not } not => Expression.Not(IsTrue(Lift(not.Operand))),
            BinaryExpression binary => LiftBinary(binary),
            ConditionalExpression choice => LiftChoice(choice),
            _ => new PartVisitor(this, node).Visit(node)!,
        };

    protected static T Required<T>(T? value, Func<Exception> failure)
        where T : struct => value ?? throw failure();

    /// <summary>The value of a node that is not computed from its parts. Null for one that is.</summary>
    protected abstract Expression? Read(Expression node);

    protected abstract Func<Exception> NullFailure(Expression node);

    protected Expression LiftCall(MethodCallExpression call)
    {
        if (call.Object is null)
        {
            return IfPresent(call.Arguments, parts => call.Update(null, parts), hasOwner: false);
        }

        return IfPresent(
            [call.Object, .. call.Arguments],
            parts => call.Update(parts[0], parts.Skip(1)),
            hasOwner: Nullable.GetUnderlyingType(call.Object.Type) is null
        );
    }

    /// <summary>The value as the type, or as that type with null if it can be null.</summary>
    private static Expression As(Expression value, Type type)
    {
        var wanted = QueryCalls.CanBeNull(value.Type) ? QueryCalls.MakeNullable(type) : type;
        return value.Type == wanted ? value : Expression.Convert(value, wanted);
    }

    private Expression LiftUnary(UnaryExpression node)
    {
        if (node.Type.IsByRefLike)
        {
            return node.Update(Exactly(node.Operand, node.Operand.Type));
        }

        var unwraps =
            node.NodeType == ExpressionType.Convert
            && !QueryCalls.CanBeNull(node.Type)
            && Nullable.GetUnderlyingType(node.Operand.Type) is not null;
        return IfPresent(
            [node.Operand],
            parts => node.Update(parts[0]),
            hasOwner: unwraps || node.NodeType == ExpressionType.ArrayLength
        );
    }

    private Expression LiftBinary(BinaryExpression node)
    {
        if (
            node is { NodeType: ExpressionType.AndAlso or ExpressionType.OrElse, Method: null }
            && node.Type == typeof(bool)
        )
        {
            return node.Update(IsTrue(Lift(node.Left)), null, IsTrue(Lift(node.Right)));
        }

        if (node.NodeType == ExpressionType.Coalesce && node.Conversion is null)
        {
            return Expression.Coalesce(Lift(node.Left), Lift(node.Right));
        }

        var result = IfPresent(
            [node.Left, node.Right],
            parts => node.Update(parts[0], node.Conversion, parts[1]),
            hasOwner: node.NodeType == ExpressionType.ArrayIndex
        );
        if (node.Type != typeof(bool) || result.Type == typeof(bool))
        {
            return result;
        }

        // A comparison with null is false, unless it asks whether they differ.
        return Expression.Coalesce(result, Expression.Constant(node.NodeType == ExpressionType.NotEqual));
    }

    private ConditionalExpression LiftChoice(ConditionalExpression node)
    {
        var test = IsTrue(Lift(node.Test));
        var ifTrue = Lift(node.IfTrue);
        var ifFalse = Lift(node.IfFalse);
        var type =
            ifTrue.Type == node.Type && ifFalse.Type == node.Type ? node.Type : QueryCalls.MakeNullable(node.Type);
        return Expression.Condition(test, QueryCalls.As(ifTrue, type), QueryCalls.As(ifFalse, type), type);
    }

    /// <summary>Computes a value from its operands, or gives null if an operand that is required is null.</summary>
    /// <param name="operands">The operands.</param>
    /// <param name="compute">Gets them with their own types.</param>
    /// <param name="hasOwner">Whether the first must not be null either, although its type allows it.</param>
    private Expression IfPresent(
        IReadOnlyList<Expression> operands,
        Func<List<Expression>, Expression> compute,
        bool hasOwner
    )
    {
        var variables = new List<ParameterExpression>();
        var tests = new List<Expression>();
        var parts = new List<Expression>();
        foreach (var (index, operand) in operands.Index())
        {
            var value = Lift(operand);
            var mustBePresent =
                QueryCalls.CanBeNull(value.Type)
                && value != operand
                && (!QueryCalls.CanBeNull(operand.Type) || (hasOwner && index == 0));
            if (mustBePresent)
            {
                var variable = Expression.Variable(value.Type);
                var assigned = Expression.Assign(variable, value);
                variables.Add(variable);
                tests.Add(
                    value.Type.IsValueType
                        ? Expression.Property(assigned, nameof(Nullable<>.HasValue))
                        : Expression.ReferenceNotEqual(assigned, Expression.Constant(null))
                );
                value = variable;
            }

            parts.Add(QueryCalls.As(value, operand.Type));
        }

        var result = compute(parts);
        if (tests.Count == 0)
        {
            return result;
        }

        var type = QueryCalls.MakeNullable(result.Type);
        return Expression.Block(
            variables,
            Expression.Condition(QueryCalls.All(tests), QueryCalls.As(result, type), Expression.Default(type), type)
        );
    }

    /// <summary>Gives each part of a node its own type again.</summary>
    private sealed class PartVisitor(NullLifter lifter, Expression whole) : ExpressionVisitor
    {
        public override Expression? Visit(Expression? node)
        {
            var isConstructor =
                node is NewExpression
                && node
                    == ((whole as MemberInitExpression)?.NewExpression ?? (whole as ListInitExpression)?.NewExpression);
            return node is null || node == whole || isConstructor ? base.Visit(node) : lifter.Exactly(node, node.Type);
        }
    }
}
