using System.Linq.Expressions;
using OrmPatterns.NH.Storage.Providers;

namespace OrmPatterns.NH.Querying;

/// <summary>The functions of <see cref="Math"/>, also as the number types have them.</summary>
internal static class MathFunctions
{
    public static SqlExpression? TranslateMath(this Scope scope, MethodCallExpression call)
    {
        if (call.Arguments.Count == 0 || TypeMappings.For(call.Type) is not { } mapping)
        {
            return null;
        }

        var type = call.Arguments[0].Type;
        var operands = call
            .Arguments.Where(argument => argument.Type != typeof(MidpointRounding))
            .Select(argument => scope.Widen(scope.ToSql(argument), argument.Type))
            .ToArray();
        switch (call.Method.Name, operands)
        {
            case (nameof(Math.Round), [var value, ..]):
                var mode =
                    call.Arguments[^1].Type == typeof(MidpointRounding)
                        ? (MidpointRounding)scope.Context.Assume(call.Arguments[^1])!
                        : MidpointRounding.ToEven;
                return scope.Round(value, type, operands.ElementAtOrDefault(1) ?? Sql.Number(0), mode);
            case (nameof(decimal.Negate), [var value]):
                return Sql.Call("-{0}", mapping, value);
            case (nameof(Math.Max), [var left, var right]):
                return Extreme(Comparator.GreaterOrEqual, left, right);
            case (nameof(Math.Min), [var left, var right]):
                return Extreme(Comparator.LessOrEqual, left, right);
            case (nameof(Math.Clamp), [var value, var least, var greatest]):
                return Extreme(Comparator.LessOrEqual, Extreme(Comparator.GreaterOrEqual, value, least), greatest);
            case (nameof(Math.Log), [var value, var logBase]):
                var log = scope.Context.Syntax.MathTemplate(nameof(Math.Log))!;
                return Sql.Call("{0} / {1}", mapping, Sql.Call(log, mapping, value), Sql.Call(log, mapping, logBase));
            default:
                return scope.Context.Syntax.MathTemplate(call.Method.Name) is { } template
                    ? Sql.Call(template, mapping, operands)
                    : null;
        }
    }

    /// <summary>Rounds a number. Returns null for a rounding mode that has no SQL.</summary>
    public static SqlExpression? Round(
        this Scope scope,
        SqlExpression value,
        Type type,
        SqlExpression digits,
        MidpointRounding mode
    )
    {
        SqlFunction? function = (mode, type == typeof(decimal)) switch
        {
            (MidpointRounding.ToEven, true) => SqlFunction.RoundDecimalToEven,
            (MidpointRounding.ToEven, false) => SqlFunction.RoundFloatToEven,
            (MidpointRounding.AwayFromZero, true) => SqlFunction.RoundDecimalAwayFromZero,
            (MidpointRounding.AwayFromZero, false) => SqlFunction.RoundFloatAwayFromZero,
            _ => null,
        };
        return function is null
            ? null
            : scope.Context.Call(function.Value, TypeMappings.For(type)!, scope.Widen(value, type), digits);
    }

    // The databases' own greatest and least differ in what they make of null.
    private static SqlExpression Extreme(Comparator keepsLeft, SqlExpression left, SqlExpression right) =>
        Sql.Case(Sql.Compare(keepsLeft, left, right), left, Sql.OnlyIf(Sql.IsNotNull(left), right));
}
