using System.Linq.Expressions;
using NHibernate.Type;
using OrmPatterns.NH.Storage.Providers;

namespace OrmPatterns.NH.Querying;

/// <summary>Arithmetic, conversions and <see cref="Math"/>, with the results that C# gives.</summary>
internal static class Numbers
{
    public static bool IsInteger(Type type) =>
        CodeOf(type) is >= TypeCode.SByte and <= TypeCode.UInt64 && !QueryCalls.UnwrapNullable(type).IsEnum;

    public static bool IsNumber(Type type) =>
        IsInteger(type) || CodeOf(type) is TypeCode.Single or TypeCode.Double or TypeCode.Decimal;

    /// <summary>
    /// Casts a number to a wider type for a computation. Comparisons leave that cast out, so that an index can serve
    /// them.
    /// </summary>
    public static SqlExpression Widen(this Scope scope, SqlExpression value, Type type)
    {
        var from = QueryCalls.UnwrapNullable(value.TypeMapping.ReturnedClass);
        if (!IsNumber(type) || from == QueryCalls.UnwrapNullable(type) || !(IsNumber(from) || from.IsEnum))
        {
            return value;
        }

        scope.RefuseMixing(value, TypeMappings.For(type)!);
        var mapping = TypeMappings.For(type)!;
        return CodeOf(type) switch
        {
            TypeCode.Int32 when CodeOf(from) < TypeCode.Int32 => scope.Context.Call(
                SqlFunction.ToInt32,
                mapping,
                value
            ),
            TypeCode.UInt32 or TypeCode.Int64 => scope.Context.Call(SqlFunction.ToInt64, mapping, value),
            TypeCode.Single or TypeCode.Double => scope.Context.Call(SqlFunction.ToDouble, mapping, value),
            TypeCode.Decimal => scope.Context.Call(SqlFunction.ToDecimal, mapping, value),
            _ => value.As(mapping),
        };
    }

    public static SqlExpression? TranslateOperator(this Scope scope, BinaryExpression node)
    {
        if (node.Type == typeof(string) && node.NodeType == ExpressionType.Add)
        {
            return scope.Concatenate([node.Left, node.Right]);
        }

        if (!IsNumber(node.Left.Type) || !IsNumber(node.Right.Type))
        {
            return scope.TranslateTimeOperator(node);
        }

        return scope.Calculate(node.NodeType, node.Left, node.Right, node.Type);
    }

    public static SqlExpression? TranslateUnary(this Scope scope, UnaryExpression node, IType? targetMapping)
    {
        var type = QueryCalls.UnwrapNullable(node.Type);
        switch (node.NodeType)
        {
            case ExpressionType.Not when type == typeof(bool):
                return scope.Negate(node.Operand);
            case ExpressionType.Not or ExpressionType.OnesComplement when IsInteger(type):
                return Sql.Call("~{0}", TypeMappings.For(type)!, scope.ToSql(node.Operand));
            case ExpressionType.Negate or ExpressionType.NegateChecked when IsNumber(type) || type == typeof(TimeSpan):
                return Sql.Call(
                    "-{0}",
                    TypeMappings.For(type)!,
                    scope.Widen(scope.TicksOf(scope.ToSql(node.Operand)), type)
                );
            case ExpressionType.UnaryPlus:
                return scope.ToSql(node.Operand, targetMapping);
            case ExpressionType.ArrayLength when node.Operand.Type == typeof(byte[]):
                return Sql.Call("length({0})", TypeMappings.Int32, scope.ToSql(node.Operand));
            case ExpressionType.ArrayLength when scope.IsRowSequence(node.Operand):
                return scope.ToSql(QueryCalls.Call(node.Operand, nameof(Enumerable.Count)));
            // A cast through object is NHibernate's way to ask for a conversion in SQL.
            case ExpressionType.Convert when IsConversionOfBoxed(node, out var unboxed):
                return scope.ConvertTo(type, unboxed);
            case ExpressionType.Convert or ExpressionType.ConvertChecked or ExpressionType.TypeAs:
                return scope.Cast(scope.ToSql(node.Operand, targetMapping), node.Operand.Type, type);
            default:
                return null;
        }
    }

    /// <summary>The methods of <see cref="Math"/>, <see cref="decimal"/> and <see cref="Convert"/>, and <c>Parse</c>.</summary>
    public static SqlExpression? TranslateNumberCall(this Scope scope, MethodCallExpression call)
    {
        var owner = call.Method.DeclaringType!;
        if (owner == typeof(Convert) || (call.Method.Name == nameof(int.Parse) && Structures.IsScalar(owner)))
        {
            var takesOnlyCulture = call
                .Arguments.Skip(1)
                .All(argument => argument.Type.IsAssignableTo(typeof(IFormatProvider)));
            return takesOnlyCulture ? scope.ConvertTo(call.Type, scope.StripConversions(call.Arguments[0])) : null;
        }

        if (owner != typeof(Math) && owner != typeof(MathF) && !(IsNumber(owner) && call.Method.IsStatic))
        {
            return null;
        }

        if (call.Arguments is [var left, var right] && OperatorOf(call.Method.Name) is { } operation)
        {
            return scope.Calculate(operation, left, right, call.Type);
        }

        return scope.TranslateMath(call);
    }

    /// <summary>Whether the node casts a value to object, and then from text to a number or from an enum to text.</summary>
    private static bool IsConversionOfBoxed(UnaryExpression cast, out Expression value)
    {
        value = cast.Operand is UnaryExpression { NodeType: ExpressionType.Convert } boxed
            ? boxed.Operand
            : cast.Operand;
        if (cast.Operand.Type != typeof(object))
        {
            return false;
        }

        return cast.Type == typeof(string)
            ? QueryCalls.UnwrapNullable(value.Type).IsEnum
            : value.Type == typeof(string) && IsNumber(cast.Type);
    }

    private static TypeCode CodeOf(Type type) => Type.GetTypeCode(QueryCalls.UnwrapNullable(type));

    private static ExpressionType? OperatorOf(string method) =>
        method switch
        {
            nameof(decimal.Add) => ExpressionType.Add,
            nameof(decimal.Subtract) => ExpressionType.Subtract,
            nameof(decimal.Multiply) => ExpressionType.Multiply,
            nameof(decimal.Divide) => ExpressionType.Divide,
            nameof(decimal.Remainder) => ExpressionType.Modulo,
            _ => null,
        };

    private static SqlExpression? Calculate(
        this Scope scope,
        ExpressionType operation,
        Expression leftNode,
        Expression rightNode,
        Type type
    )
    {
        var left = scope.Widen(scope.ToSql(leftNode), type);
        var right = scope.Widen(scope.ToSql(rightNode), type);
        if (
            operation is ExpressionType.Divide or ExpressionType.Modulo
            && right is not SqlParameter
            && !right.IsNullLiteral()
        )
        {
            // SQL may divide before it tests a guard such as "b != 0 &&". With nullif, every database gives null
            // for a zero divisor, as SQLite does.
            right = new SqlCall("nullif({0}, 0)", right.TypeMapping, IsNullable: true) { Operands = [right] };
        }

        var code = CodeOf(type);
        if (scope.TemplateOf(operation, code) is not { } template)
        {
            return null;
        }

        var mapping = TypeMappings.For(type)!;
        var result = Sql.Call(template, mapping, left, right);
        return code switch
        {
            TypeCode.Single => scope.Context.Call(SqlFunction.ToSingle, mapping, result),
            TypeCode.Decimal when operation is ExpressionType.Multiply or ExpressionType.Divide => scope.Context.Call(
                SqlFunction.DecimalResult,
                mapping,
                result
            ),
            _ => result,
        };
    }

    private static string? TemplateOf(this Scope scope, ExpressionType operation, TypeCode code)
    {
        var syntax = scope.Context.Syntax;
        return (operation, code) switch
        {
            (ExpressionType.Add, TypeCode.Decimal) => syntax.Template(SqlFunction.DecimalAdd),
            (ExpressionType.Subtract, TypeCode.Decimal) => syntax.Template(SqlFunction.DecimalSubtract),
            (ExpressionType.Divide, TypeCode.Decimal) => syntax.Template(SqlFunction.DecimalDivide),
            (ExpressionType.Modulo, TypeCode.Decimal) => syntax.Template(SqlFunction.DecimalRemainder),
            (ExpressionType.Divide, TypeCode.Single or TypeCode.Double) => syntax.Template(SqlFunction.FloatDivide),
            (ExpressionType.Modulo, TypeCode.Single or TypeCode.Double) => syntax.Template(SqlFunction.FloatRemainder),
            (ExpressionType.Add or ExpressionType.AddChecked, _) => "{0} + {1}",
            (ExpressionType.Subtract or ExpressionType.SubtractChecked, _) => "{0} - {1}",
            (ExpressionType.Multiply or ExpressionType.MultiplyChecked, _) => "{0} * {1}",
            (ExpressionType.Divide, _) => "{0} / {1}",
            (ExpressionType.Modulo, _) => "{0} % {1}",
            (ExpressionType.And, _) => "{0} & {1}",
            (ExpressionType.Or, _) => "{0} | {1}",
            (ExpressionType.ExclusiveOr, _) => syntax.Template(SqlFunction.ExclusiveOr),
            (ExpressionType.LeftShift, _) => "{0} << cast({1} as integer)",
            (ExpressionType.RightShift, _) => "{0} >> cast({1} as integer)",
            _ => null,
        };
    }

    /// <summary>Translates a C# cast. Returns null if the cast runs code that has no SQL.</summary>
    private static SqlExpression? Cast(this Scope scope, SqlExpression value, Type source, Type target)
    {
        source = QueryCalls.UnwrapNullable(source == typeof(object) ? value.TypeMapping.ReturnedClass : source);
        if (source.IsAssignableTo(target))
        {
            return value;
        }

        if (source.IsEnum)
        {
            var number = Enum.GetUnderlyingType(source);
            return scope.Cast(scope.NumberOf(value).As(number), number, target);
        }

        if (source == typeof(char))
        {
            return scope.Cast(
                scope.Context.Call(SqlFunction.CodeOfCharacter, TypeMappings.Int32, value),
                typeof(int),
                target
            );
        }

        if (!IsNumber(source) || !(IsNumber(target) || target.IsEnum || target == typeof(char)))
        {
            // A conversion between a user's type and what its column holds.
            var mapping = TypeMappings.For(target);
            var isStoredAlike =
                mapping is null || TypeMappings.KindOf(mapping) == TypeMappings.KindOf(value.TypeMapping);
            return isStoredAlike ? value.As(mapping ?? value.TypeMapping) : null;
        }

        return scope.CastNumber(value, CodeOf(source), target);
    }

    private static SqlExpression CastNumber(this Scope scope, SqlExpression value, TypeCode source, Type target)
    {
        var mapping = TypeMappings.For(target)!;
        var code = CodeOf(target);
        if (code is TypeCode.Single or TypeCode.Double or TypeCode.Decimal)
        {
            return (source, code) switch
            {
                (TypeCode.Double or TypeCode.Decimal, TypeCode.Single) => scope.Context.Call(
                    SqlFunction.ToSingle,
                    mapping,
                    value
                ),
                (TypeCode.Single or TypeCode.Double, TypeCode.Decimal) => scope.Context.Call(
                    SqlFunction.DecimalResult,
                    mapping,
                    scope.Widen(value, target)
                ),
                _ => value,
            };
        }

        if (source is TypeCode.Single or TypeCode.Double or TypeCode.Decimal)
        {
            value = scope.Context.Call(SqlFunction.WholePart, TypeMappings.Int64, value);
        }

        return code switch
        {
            TypeCode.Char => scope.Context.Call(
                SqlFunction.CharacterOfCode,
                mapping,
                scope.Context.Call(SqlFunction.ToInt32, TypeMappings.Int32, value)
            ),
            _ when target.IsEnum => value.As(mapping),
            TypeCode.Byte when source != code => Sql.Call("{0} & 255", mapping, value),
            TypeCode.Int16 when source > code => Sql.Call("(({0} + 32768) & 65535) - 32768", mapping, value),
            _ => value,
        };
    }

    /// <summary>Unlike a cast, <see cref="Convert"/> rounds, reads text, and takes null for zero.</summary>
    private static SqlExpression? ConvertTo(this Scope scope, Type target, Expression operand)
    {
        if (target == typeof(string))
        {
            return scope.Concatenate([operand]);
        }

        var source = QueryCalls.UnwrapNullable(operand.Type);
        var value = scope.ToSql(operand);
        var mapping = TypeMappings.For(target)!;
        var converted = (CodeOf(source), CodeOf(target)) switch
        {
            _ when source == target => value,
            (TypeCode.String, _) when target == typeof(Guid) => scope.Context.Call(
                SqlFunction.TextAsGuid,
                mapping,
                Sql.Call("lower({0})", TypeMappings.String, value)
            ),
            (TypeCode.String, TypeCode.DateTime) => scope.Context.Call(SqlFunction.TextAsTime, mapping, value),
            (TypeCode.String, TypeCode.Boolean) => Sql.Predicate("lower(trim({0})) = 'true'", value),
            (TypeCode.String, TypeCode.Decimal) => Sql.Call("cast({0} as numeric)", mapping, value),
            (TypeCode.String, TypeCode.Single or TypeCode.Double) => scope.Context.Call(
                SqlFunction.ToDouble,
                mapping,
                value
            ),
            (TypeCode.String, _) when IsInteger(target) => Sql.Call("cast({0} as bigint)", mapping, value),
            (TypeCode.Boolean, _) when IsNumber(target) => scope.Widen(
                Sql.Case(Sql.AsCondition(value), Sql.Number(1), Sql.Number(0)),
                target
            ),
            (_, TypeCode.Boolean) when IsNumber(source) => Sql.Compare(Comparator.NotEqual, value, Sql.Number(0)),
            (TypeCode.Single or TypeCode.Double or TypeCode.Decimal, _) when IsInteger(target) => scope.Cast(
                scope.Round(value, source, Sql.Number(0), MidpointRounding.ToEven)!,
                source,
                target
            ),
            _ => IsNumber(target) ? scope.Cast(value, source, target) : null,
        };
        return converted is not null && IsNumber(target) && QueryCalls.CanBeNull(operand.Type)
            ? Sql.Coalesce(converted, Sql.Number(0))
            : converted;
    }
}
