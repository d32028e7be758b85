using System.Linq.Expressions;

namespace OrmPatterns.NH.Querying;

/// <summary>Translates conditions.</summary>
internal static class Logic
{
    /// <summary>
    /// Translates a condition. A part that depends on no row is decided for each call, so <c>name == null || x.Name ==
    /// name</c> leaves one plain test or none.
    /// </summary>
    public static SqlExpression ToCondition(this Scope scope, Expression node)
    {
        var resolved = scope.Resolve(node);
        if (resolved.IsEvaluable())
        {
            return scope.Context.Assume(resolved) is true ? Sql.True : Sql.False;
        }

        if (resolved is not ConditionalExpression choice)
        {
            return Sql.AsCondition(scope.ToSql(resolved));
        }

        var test = scope.ToCondition(choice.Test);
        var ifTrue = test == Sql.False ? Sql.False : scope.ToCondition(choice.IfTrue);
        var ifFalse = test == Sql.True ? Sql.False : scope.ToCondition(choice.IfFalse);
        return Either(test, ifTrue, ifFalse);
    }

    /// <summary>A conditional whose branches are conditions, written with AND and OR rather than CASE.</summary>
    public static SqlExpression Either(SqlExpression test, SqlExpression ifTrue, SqlExpression ifFalse)
    {
        if (ifTrue == Sql.True)
        {
            return Sql.Or(test, ifFalse);
        }

        if (ifFalse == Sql.True)
        {
            return Sql.Or(Sql.Not(test), ifTrue);
        }

        return Sql.Or(Sql.And(test, ifTrue), Sql.And(Sql.Not(test), ifFalse));
    }

    /// <summary>Translates a comparison or a logical operator. Returns null for any other operator.</summary>
    public static SqlExpression? TranslateCondition(this Scope scope, BinaryExpression node)
    {
        switch (node.NodeType)
        {
            case ExpressionType.Equal:
                return scope.TranslateSign(node) ?? scope.Equal(node.Left, node.Right);
            case ExpressionType.NotEqual:
                return scope.TranslateSign(node) ?? Sql.Not(scope.Equal(node.Left, node.Right));
            case ExpressionType.LessThan
            or ExpressionType.LessThanOrEqual
            or ExpressionType.GreaterThan
            or ExpressionType.GreaterThanOrEqual:
                return scope.TranslateSign(node) ?? scope.Compare(node.NodeType, node.Left, node.Right);
            case ExpressionType.AndAlso or ExpressionType.And when QueryCalls.UnwrapNullable(node.Type) == typeof(bool):
                return scope.Junction(node, isAnd: true);
            case ExpressionType.OrElse or ExpressionType.Or when QueryCalls.UnwrapNullable(node.Type) == typeof(bool):
                return scope.Junction(node, isAnd: false);
            case ExpressionType.ExclusiveOr when node.Type == typeof(bool):
                return Sql.Compare(
                    Comparator.NotEqual,
                    Sql.AsValue(scope.ToCondition(node.Left)),
                    Sql.AsValue(scope.ToCondition(node.Right))
                );
            default:
                return null;
        }
    }

    public static SqlExpression Negate(this Scope scope, Expression operand)
    {
        if (operand.Type == typeof(bool))
        {
            return Sql.Not(scope.ToCondition(operand));
        }

        var value = scope.ToSql(operand);
        return Sql.OnlyIf(Sql.IsNotNull(value), Sql.Not(Sql.AsCondition(value)));
    }

    private static SqlExpression Junction(this Scope scope, BinaryExpression node, bool isAnd)
    {
        if (node.Type != typeof(bool))
        {
            // SQL's logic of three values is that of a nullable bool.
            var first = Values.PlainBoolean(scope.ToSql(node.Left));
            var second = Values.PlainBoolean(scope.ToSql(node.Right));
            var template = isAnd ? "({0} and {1})" : "({0} or {1})";
            return new SqlCall(template, TypeMappings.Boolean, IsNullable: true)
            {
                Operands = [Sql.AsValue(first), Sql.AsValue(second)],
            };
        }

        // As in C#, the right side is not evaluated once the left has decided, since it might throw.
        var left = scope.ToCondition(node.Left);
        if (left == (isAnd ? Sql.False : Sql.True))
        {
            return left;
        }

        var right = scope.ToCondition(node.Right);
        return isAnd ? Sql.And(left, right) : Sql.Or(left, right);
    }
}
