using System.Globalization;
using System.Linq.Expressions;

namespace OrmPatterns.NH.Querying;

/// <summary>Compares single values, by operators and by methods.</summary>
internal static class Comparisons
{
    /// <summary>The comparison that means the same when its operands are swapped.</summary>
    public static ExpressionType Mirrored(ExpressionType comparison) =>
        comparison switch
        {
            ExpressionType.LessThan => ExpressionType.GreaterThan,
            ExpressionType.LessThanOrEqual => ExpressionType.GreaterThanOrEqual,
            ExpressionType.GreaterThan => ExpressionType.LessThan,
            ExpressionType.GreaterThanOrEqual => ExpressionType.LessThanOrEqual,
            _ => comparison,
        };

    /// <summary>Whether a result of <c>CompareTo</c> satisfies the comparison.</summary>
    public static bool Holds(ExpressionType comparison, int sign) =>
        comparison switch
        {
            ExpressionType.Equal => sign == 0,
            ExpressionType.NotEqual => sign != 0,
            ExpressionType.LessThan => sign < 0,
            ExpressionType.LessThanOrEqual => sign <= 0,
            ExpressionType.GreaterThan => sign > 0,
            _ => sign >= 0,
        };

    /// <summary>C# compares enums and characters as numbers. This gives the value before that cast, which is what its column holds.</summary>
    public static Expression? BeforeCastToNumber(this Scope scope, Expression node)
    {
        if (
            node is not UnaryExpression { NodeType: ExpressionType.Convert, Method: null } cast
            || !Numbers.IsInteger(cast.Type)
        )
        {
            return null;
        }

        var operand = scope.StripConversions(cast.Operand);
        var type = QueryCalls.UnwrapNullable(operand.Type);
        return type.IsEnum || type == typeof(char) ? operand : null;
    }

    /// <summary>Reverses the cast of <see cref="BeforeCastToNumber"/> for a value of the caller's.</summary>
    public static object FromNumber(Type type, object number) =>
        type.IsEnum ? Enum.ToObject(type, number) : Convert.ToChar(number, CultureInfo.InvariantCulture);

    /// <summary>
    /// Translates two single values so that they can be compared. A parameter is bound with the column's type, so that
    /// the column's index serves.
    /// </summary>
    public static (SqlExpression Left, SqlExpression Right) Operands(
        this Scope scope,
        Expression left,
        Expression right
    )
    {
        if (scope.BeforeCastToNumber(left) is { } stored)
        {
            var type = QueryCalls.UnwrapNullable(stored.Type);
            if (
                right.IsEvaluable()
                && !scope.Context.IsNull(right)
                && (type.IsEnum || scope.Context.Holds(right, IsStorableCharacter))
            )
            {
                var column = scope.ToSql(stored);
                var value = scope.Context.ValueOf(right).Map(number => FromNumber(type, number!));
                return (column, new SqlParameter(value, Values.MappingFor(type, column.TypeMapping)!));
            }

            if (scope.BeforeCastToNumber(right) is { } other && QueryCalls.UnwrapNullable(other.Type) == type)
            {
                return scope.Operands(stored, other);
            }
        }

        var first = scope.ToSql(left);
        return scope.Unify(first, scope.ToSql(right, first.TypeMapping));
    }

    /// <summary>Translates a less-than or greater-than comparison.</summary>
    /// <param name="scope">Where it is read.</param>
    /// <param name="comparison">One of the four comparisons of order.</param>
    /// <param name="left">Its left side.</param>
    /// <param name="right">Its right side.</param>
    /// <param name="asSorted">Whether an enum that is stored by name goes by that name, as it does in a sort.</param>
    public static SqlExpression Compare(
        this Scope scope,
        ExpressionType comparison,
        Expression left,
        Expression right,
        bool asSorted = false
    )
    {
        if (left.IsEvaluable() && !right.IsEvaluable())
        {
            return scope.Compare(Mirrored(comparison), right, left, asSorted);
        }

        if (scope.SearchEntries(comparison, left, right) is { } found)
        {
            return found;
        }

        var (first, second) = scope.Operands(scope.StripConversions(left), scope.StripConversions(right));
        if (asSorted || !Enums.IsCoded(first.TypeMapping))
        {
            return Sql.Compare(ComparatorOf(comparison), first, second);
        }

        return second is SqlParameter bound
            ? scope.IsAmongMembers(first, comparison, bound.Value)
            : Sql.Compare(ComparatorOf(comparison), scope.NumberOf(first), scope.NumberOf(second));
    }

    /// <summary><c>Compare(a, b) &gt; 0</c> is <c>a &gt; b</c>, which an index can serve.</summary>
    public static SqlExpression? TranslateSign(this Scope scope, BinaryExpression node)
    {
        var isMirrored = node.Left.IsEvaluable();
        var zero = isMirrored ? node.Left : node.Right;
        if (
            scope.StripConversions(isMirrored ? node.Right : node.Left) is not MethodCallExpression call
            || !zero.IsEvaluable()
        )
        {
            return null;
        }

        if (scope.ComparedBy(call) is not var (left, right) || !scope.Context.Holds(zero, value => value is 0))
        {
            return null;
        }

        return scope.CompareWithNulls(
            isMirrored ? Mirrored(node.NodeType) : node.NodeType,
            left,
            right,
            nullIsLeast: call.Object is null
        );
    }

    /// <summary><c>Equals</c>, <c>Compare</c> and <c>CompareTo</c>.</summary>
    public static SqlExpression? TranslateComparingCall(this Scope scope, MethodCallExpression call)
    {
        if (call.Method.Name is nameof(Equals) or nameof(ReferenceEquals) && scope.PairOf(call) is var (first, second))
        {
            return scope.Equal(first, second);
        }

        if (scope.ComparedBy(call) is not var (left, right))
        {
            return null;
        }

        var isLess = scope.CompareWithNulls(ExpressionType.LessThan, left, right, nullIsLeast: true);
        var sign = Sql.Case(scope.Equal(left, right), Sql.Number(0), Sql.Case(isLess, Sql.Number(-1), Sql.Number(1)));
        return call.Object is null ? sign : Sql.OnlyIf(Sql.Not(scope.IsNull(left)), sign);
    }

    private static bool IsStorableCharacter(object? code) =>
        Convert.ToDecimal(code, CultureInfo.InvariantCulture) is (> 0 and < 0xD800) or (> 0xDFFF and <= char.MaxValue);

    private static Comparator ComparatorOf(ExpressionType comparison) =>
        comparison switch
        {
            ExpressionType.LessThan => Comparator.Less,
            ExpressionType.LessThanOrEqual => Comparator.LessOrEqual,
            ExpressionType.GreaterThan => Comparator.Greater,
            _ => Comparator.GreaterOrEqual,
        };

    /// <summary>
    /// Compares as <c>Compare</c> and <c>CompareTo</c> do, which put null before all values. An instance method that is
    /// called on null matches nothing.
    /// </summary>
    private static SqlExpression CompareWithNulls(
        this Scope scope,
        ExpressionType comparison,
        Expression left,
        Expression right,
        bool nullIsLeast
    )
    {
        if (comparison is ExpressionType.Equal or ExpressionType.NotEqual)
        {
            return comparison == ExpressionType.Equal ? scope.Equal(left, right) : Sql.Not(scope.Equal(left, right));
        }

        var leftIsNull = scope.IsNull(left);
        var rightIsNull = scope.IsNull(right);
        var ifLeftIsNull = Logic.Either(rightIsNull, Literal(Holds(comparison, 0)), Literal(Holds(comparison, -1)));
        return Sql.Or(
            scope.Compare(comparison, left, right),
            Sql.And(Literal(nullIsLeast), leftIsNull, ifLeftIsNull),
            Sql.And(Literal(Holds(comparison, 1)), rightIsNull, Sql.Not(leftIsNull))
        );

        static SqlExpression Literal(bool holds) => holds ? Sql.True : Sql.False;
    }

    private static (Expression Left, Expression Right)? ComparedBy(this Scope scope, MethodCallExpression call)
    {
        var compares =
            call.Method.Name
            is nameof(string.Compare)
                or nameof(string.CompareOrdinal)
                or nameof(string.CompareTo)
                or "CompareString";
        return compares && call.Type == typeof(int) && !scope.IsApplicationFunction(call) ? scope.PairOf(call) : null;
    }

    /// <summary>The two values of a call, in upper case if a further argument says to ignore case.</summary>
    private static (Expression Left, Expression Right)? PairOf(this Scope scope, MethodCallExpression call)
    {
        var operands = call.Object is null ? call.Arguments.ToList() : [call.Object, .. call.Arguments];
        if (operands is [var left, var right])
        {
            return (left, right);
        }

        if (
            operands is not [var first, var second, var option]
            || first.Type != typeof(string)
            || second.Type != typeof(string)
        )
        {
            return null;
        }

        return scope.IgnoresCase(option) ? (TextFunctions.Upper(first), TextFunctions.Upper(second)) : (first, second);
    }
}
