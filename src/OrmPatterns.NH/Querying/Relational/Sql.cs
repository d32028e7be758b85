using NHibernate.Type;
using OrmPatterns.NH.Storage.Values;

namespace OrmPatterns.NH.Querying;

/// <summary>Builds SQL expressions with the meaning that null has in C#. A test for null is added only where a value can be null.</summary>
internal static class Sql
{
    public static SqlExpression True { get; } = new SqlLiteral(true, TypeMappings.Boolean);

    public static SqlExpression False { get; } = new SqlLiteral(false, TypeMappings.Boolean);

    public static SqlExpression Null(IType type) => new SqlLiteral(null, type);

    public static SqlExpression Number(long value) =>
        new SqlLiteral(value, value is >= int.MinValue and <= int.MaxValue ? TypeMappings.Int32 : TypeMappings.Int64);

    public static SqlExpression Text(string value) => new SqlLiteral(value, TypeMappings.String);

    public static bool IsNullLiteral(this SqlExpression expression) => expression is SqlLiteral { Value: null };

    /// <summary>A column of a derived table.</summary>
    public static SqlColumn ColumnOf(string alias, SqlProjection column) =>
        new(alias, $"{alias}.{column.Name}", column.Value.TypeMapping, column.Value.IsNullable) { Name = column.Name };

    /// <summary>An operation that is null if an operand is.</summary>
    public static SqlExpression Call(string template, IType type, params SqlExpression[] operands)
    {
        if (operands.Any(IsNullLiteral))
        {
            return Null(type);
        }

        return new SqlCall(template, type, operands.Any(operand => operand.IsNullable))
        {
            Operands = [.. operands.Select(AsValue)],
        };
    }

    public static SqlExpression Predicate(string template, params SqlExpression[] operands) =>
        Call(template, TypeMappings.Boolean, operands) is SqlCall call ? call with { IsPredicate = true } : False;

    public static SqlExpression IsNull(SqlExpression value)
    {
        if (value is SqlLiteral || value.IsCondition || !value.IsNullable)
        {
            return value.IsNullLiteral() ? True : False;
        }

        return new SqlNullTest(IsNegated: false) { Operands = [value] };
    }

    public static SqlExpression IsNotNull(SqlExpression value) => Not(IsNull(value));

    /// <summary>As <c>==</c> in C#: null equals null.</summary>
    public static SqlExpression Equal(SqlExpression left, SqlExpression right)
    {
        left = AsValue(left);
        right = AsValue(right);
        if (left.IsNullLiteral() || right.IsNullLiteral())
        {
            return IsNull(left.IsNullLiteral() ? right : left);
        }

        return Compare(left.IsNullable && right.IsNullable ? Comparator.NullSafeEqual : Comparator.Equal, left, right);
    }

    /// <summary>SQL's own comparison, which no null satisfies.</summary>
    public static SqlExpression Compare(Comparator comparator, SqlExpression left, SqlExpression right)
    {
        if (left.IsNullLiteral() || right.IsNullLiteral())
        {
            return False;
        }

        left = AsValue(left);
        right = AsValue(right);
        return new SqlComparison(comparator, left.IsNullable || right.IsNullable) { Operands = [left, right] };
    }

    public static SqlExpression And(params IEnumerable<SqlExpression> conditions) => Junction(isAnd: true, conditions);

    public static SqlExpression Or(params IEnumerable<SqlExpression> conditions) => Junction(isAnd: false, conditions);

    /// <summary>True where the condition is false or null.</summary>
    public static SqlExpression Not(SqlExpression condition) =>
        condition switch
        {
            SqlLiteral => condition == True ? False : True,
            SqlNot => condition.Operands[0],
            SqlNullTest test => test with { IsNegated = !test.IsNegated },
            SqlJunction junction => Junction(!junction.IsAnd, junction.Operands.Select(Not)),
            SqlComparison comparison when CanInvert(comparison) => Invert(comparison),
            _ => new SqlNot { Operands = [condition] },
        };

    /// <summary>A condition as a value, which is never null.</summary>
    public static SqlExpression AsValue(SqlExpression expression) =>
        expression is { IsCondition: true, IsNullable: true }
            ? new SqlCall("{0} is true", TypeMappings.Boolean, IsNullable: false)
            {
                Operands = [expression],
                IsPredicate = true,
            }
            : expression;

    /// <summary>A boolean value as a condition.</summary>
    public static SqlExpression AsCondition(SqlExpression value)
    {
        if (value.IsCondition)
        {
            return value;
        }

        if (value is SqlLiteral literal)
        {
            return literal.Value is true ? True : False;
        }

        // Only its own type knows how a user type or a character stores true.
        var isPlain = StoredValueType.KindOf(value.TypeMapping) == ValueKind.Boolean;
        return Compare(
            Comparator.Equal,
            value,
            isPlain ? True : new SqlParameter(QueryValue.Constant(true), value.TypeMapping)
        );
    }

    public static SqlExpression Case(SqlExpression condition, SqlExpression then, SqlExpression otherwise)
    {
        if (condition is SqlLiteral || then == otherwise)
        {
            return condition == True ? then : otherwise;
        }

        if (otherwise.IsNullLiteral() && IsNullWithItsRow(then, condition))
        {
            return then;
        }

        then = AsValue(then);
        otherwise = AsValue(otherwise);
        var type = then.IsNullLiteral() ? otherwise.TypeMapping : then.TypeMapping;
        var rest = otherwise is SqlCase ? otherwise.Operands : [otherwise];
        return new SqlCase(type, then.IsNullable || otherwise.IsNullable) { Operands = [condition, then, .. rest] };
    }

    /// <summary>The value where the condition holds, and otherwise null.</summary>
    public static SqlExpression OnlyIf(SqlExpression condition, SqlExpression value) =>
        Case(condition, value, Null(value.TypeMapping));

    public static SqlExpression Coalesce(SqlExpression value, SqlExpression fallback)
    {
        value = AsValue(value);
        if (!value.IsNullable || fallback.IsNullLiteral())
        {
            return value;
        }

        if (value.IsNullLiteral())
        {
            return fallback;
        }

        fallback = AsValue(fallback);
        return new SqlCall("coalesce({0}, {1})", value.TypeMapping, fallback.IsNullable)
        {
            Operands = [value, fallback],
        };
    }

    /// <summary>
    /// Tests whether the values are a row of a key list. The list must have at least one row, and no null.
    /// </summary>
    public static SqlExpression InList(IReadOnlyList<SqlExpression> values, QueryValue keyList)
    {
        if (values.Any(IsNullLiteral))
        {
            return False;
        }

        var list = new SqlParameter(keyList, KeyList.ParameterType);
        return new SqlInList(list, values.Any(value => value.IsNullable)) { Operands = [.. values.Select(AsValue)] };
    }

    public static SqlExpression Exists(SqlSelect query) => new SqlExists { Subquery = query };

    public static SqlExpression RowNumber(IEnumerable<SqlExpression> partition, IReadOnlyList<SqlOrdering> order) =>
        new SqlRowNumber([.. order.Select(ordering => ordering.Direction)])
        {
            Operands = [.. partition, .. order.Select(ordering => ordering.Key)],
        };

    private static SqlExpression Junction(bool isAnd, IEnumerable<SqlExpression> conditions)
    {
        var neutral = isAnd ? True : False;
        var operands = new List<SqlExpression>();
        foreach (var condition in conditions)
        {
            if (condition is SqlJunction junction && junction.IsAnd == isAnd)
            {
                operands.AddRange(junction.Operands);
            }
            else if (condition is not SqlLiteral)
            {
                operands.Add(condition);
            }
            else if (condition != neutral)
            {
                return condition;
            }
        }

        return operands switch
        {
            [] => neutral,
            [var only] => only,
            _ => new SqlJunction(isAnd, operands.Exists(operand => operand.IsNullable)) { Operands = [.. operands] },
        };
    }

    // An operand that is computed would have to be written a second time for its null test.
    private static bool CanInvert(SqlComparison comparison) =>
        comparison.Comparator != Comparator.NullSafeEqual
        && comparison.Operands.All(operand => !operand.IsNullable || operand is SqlColumn);

    private static SqlExpression Invert(SqlComparison comparison)
    {
        var inverse = comparison.Comparator switch
        {
            Comparator.Equal => Comparator.NotEqual,
            Comparator.NotEqual => Comparator.Equal,
            Comparator.Less => Comparator.GreaterOrEqual,
            Comparator.LessOrEqual => Comparator.Greater,
            Comparator.Greater => Comparator.LessOrEqual,
            _ => Comparator.Less,
        };

        // An index serves "= false", and not "<> true".
        var isNotTrue = inverse == Comparator.NotEqual && comparison.Right == True;
        var opposite = isNotTrue
            ? Compare(Comparator.Equal, comparison.Left, False)
            : comparison with
            {
                Comparator = inverse,
            };
        return Or([opposite, .. comparison.Operands.Select(IsNull)]);
    }

    /// <summary>
    /// Whether the condition only tests that a left join found the value's row. Without that row, the value is null
    /// anyway.
    /// </summary>
    private static bool IsNullWithItsRow(SqlExpression value, SqlExpression condition) =>
        value is SqlColumn column
        && condition is SqlNullTest { IsNegated: true, Operands: [SqlColumn { MarksRow: true } marker] }
        && marker.Source == column.Source;
}
