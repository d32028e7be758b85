using System.Linq.Expressions;
using NHibernate;
using NHibernate.Type;
using OrmPatterns.NH.Storage.Providers;
using OrmPatterns.NH.Storage.Values;

namespace OrmPatterns.NH.Querying;

/// <summary>The parts of dates and times, and arithmetic with them. A duration is computed as its ticks.</summary>
internal static class TimeFunctions
{
    private static readonly Dictionary<string, (long Ticks, int Modulus)> Units = new()
    {
        ["Days"] = (TimeSpan.TicksPerDay, int.MaxValue),
        ["Hours"] = (TimeSpan.TicksPerHour, 24),
        ["Minutes"] = (TimeSpan.TicksPerMinute, 60),
        ["Seconds"] = (TimeSpan.TicksPerSecond, 60),
        ["Milliseconds"] = (TimeSpan.TicksPerMillisecond, 1000),
    };

    private static IType Duration => TypeMappings.For(typeof(TimeSpan))!;

    /// <summary>
    /// The type that binds a time in full, for comparisons. Some mapped types cut off the time of day or its fraction.
    /// </summary>
    public static IType Exact(IType type)
    {
        if (type is not StoredValueType || type.ReturnedClass != typeof(DateTime))
        {
            return type;
        }

        return type.Name switch
        {
            "Date" or "LocalDate" or "DateTimeNoMs" => TypeMappings.For(typeof(DateTime))!,
            "UtcDateTimeNoMs" => StoredValueType.For(NHibernateUtil.UtcDateTime),
            "LocalDateTimeNoMs" => StoredValueType.For(NHibernateUtil.LocalDateTime),
            _ => type,
        };
    }

    /// <summary>A time of day as the ticks since midnight. Any other value stays as it is.</summary>
    public static SqlExpression TicksOf(this Scope scope, SqlExpression value) =>
        TypeMappings.KindOf(value.TypeMapping) == ValueKind.TimeOfDay
            ? scope.Context.Call(SqlFunction.TicksOfTimeOfDay, Duration, value)
            : value;

    public static SqlExpression? TranslateTimeMember(this Scope scope, MemberExpression access)
    {
        var owner = access.Expression!.Type;
        var name = access.Member.Name;
        if (owner == typeof(TimeSpan) || owner == typeof(TimeOnly))
        {
            return scope.PartOfTicks(
                scope.TicksOf(scope.ToSql(access.Expression)),
                owner == typeof(TimeOnly) && name != "Ticks" ? name + "s" : name
            );
        }

        if (!IsInstant(owner))
        {
            return null;
        }

        var time = scope.ToSql(access.Expression);
        return name switch
        {
            "Year" or "Month" or "Day" or "Hour" or "Minute" or "Second" or "DayOfWeek" or "DayOfYear" =>
                scope.Context.Call(Enum.Parse<SqlFunction>(name), TypeMappings.For(access.Type)!, time),
            "Date" => scope.Context.Call(SqlFunction.Date, Values.MappingFor(access.Type, time.TypeMapping)!, time),
            "TimeOfDay" => scope.SinceMidnight(time),
            "Millisecond" => scope.PartOfTicks(scope.SinceMidnight(time), "Milliseconds"),
            "Ticks" or "UtcTicks" => scope.TicksSinceYearOne(time),
            "DayNumber" => scope.PartOfTicks(scope.TicksSinceYearOne(time), "Days"),
            "UtcDateTime" => time.As(StoredValueType.For(NHibernateUtil.UtcDateTime)),
            "DateTime" => time.As(typeof(DateTime)),
            _ => null,
        };
    }

    public static SqlExpression? TranslateTimeOperator(this Scope scope, BinaryExpression node) =>
        node.NodeType is ExpressionType.Add or ExpressionType.Subtract
            ? scope.AddOrSubtract(node.Left, node.Right, node.NodeType == ExpressionType.Add)
            : null;

    public static SqlExpression? TranslateTimeCall(this Scope scope, MethodCallExpression call)
    {
        var owner = call.Method.DeclaringType!;
        if (!IsInstant(owner) && owner != typeof(TimeSpan) && owner != typeof(TimeOnly))
        {
            return null;
        }

        switch (call.Method.Name, call.Object, call.Arguments)
        {
            case ("Add" or "Subtract", { } time, [var other]):
                return scope.AddOrSubtract(time, other, call.Method.Name == "Add");
            case (['A', 'd', 'd', .. var unit], { } time, [var amount])
                when IsInstant(owner) && (Units.ContainsKey(unit) || unit is "Years" or "Months" or "Ticks"):
                return scope.Add(scope.ToSql(time), scope.ToSql(amount), unit);
            case (['F', 'r', 'o', 'm', .. var unit], null, [var amount])
                when owner == typeof(TimeSpan) && Units.TryGetValue(unit, out var size):
                var ticks = Sql.Call(
                    "{0} * {1}",
                    Duration,
                    scope.Widen(scope.ToSql(amount), typeof(double)),
                    Sql.Number(size.Ticks)
                );
                return scope.Context.Call(SqlFunction.WholePart, Duration, ticks);
            case (nameof(DateOnly.FromDateTime), null, [var time]):
                return scope.Context.Call(
                    owner == typeof(DateOnly) ? SqlFunction.Date : SqlFunction.TimeOfDay,
                    TypeMappings.For(owner)!,
                    scope.ToSql(time)
                );
            case (nameof(DateOnly.ToDateTime), { } day, [var time]):
                return scope.Add(scope.ToSql(day).As(typeof(DateTime)), scope.TicksOf(scope.ToSql(time)), "Ticks");
            case (nameof(TimeOnly.IsBetween), { } time, [var start, var end]):
                return scope.ToCondition(IsBetween(time, start, end));
            case (nameof(DateTimeOffset.ToUnixTimeSeconds), { } time, []):
                return scope.ToSql(SinceUnixEpoch(time, TimeSpan.TicksPerSecond));
            case (nameof(DateTimeOffset.ToUnixTimeMilliseconds), { } time, []):
                return scope.ToSql(SinceUnixEpoch(time, TimeSpan.TicksPerMillisecond));
            default:
                return null;
        }
    }

    public static SqlExpression? TranslateNewTime(this Scope scope, NewExpression created)
    {
        if (
            !IsInstant(created.Type)
            || created.Arguments.Count is not (3 or 6)
            || created.Arguments.Any(argument => argument.Type != typeof(int))
        )
        {
            return null;
        }

        var parts = created.Arguments.Select(argument => scope.ToSql(argument)).ToArray();
        var time = scope.Context.Call(SqlFunction.MakeDate, TypeMappings.For(created.Type)!, parts[..3]);
        foreach (var (amount, unit) in parts[3..].Zip(["Hours", "Minutes", "Seconds"]))
        {
            time = scope.Add(time, amount, unit);
        }

        return time;
    }

    private static bool IsInstant(Type type) =>
        type == typeof(DateTime) || type == typeof(DateTimeOffset) || type == typeof(DateOnly);

    /// <summary>A range that ends before it starts goes over midnight.</summary>
    private static ConditionalExpression IsBetween(Expression time, Expression start, Expression end)
    {
        var hasStarted = Expression.GreaterThanOrEqual(time, start);
        var hasNotEnded = Expression.LessThan(time, end);
        return Expression.Condition(
            Expression.LessThanOrEqual(start, end),
            Expression.AndAlso(hasStarted, hasNotEnded),
            Expression.OrElse(hasStarted, hasNotEnded)
        );
    }

    /// <summary>Divides before it subtracts, so that a time before 1970 is rounded down too.</summary>
    private static BinaryExpression SinceUnixEpoch(Expression time, long ticksPerUnit)
    {
        var ticks = Expression.Property(time, nameof(DateTimeOffset.UtcTicks));
        return Expression.Subtract(
            Expression.Divide(ticks, Expression.Constant(ticksPerUnit)),
            Expression.Constant(DateTimeOffset.UnixEpoch.UtcTicks / ticksPerUnit)
        );
    }

    private static SqlExpression Add(this Scope scope, SqlExpression time, SqlExpression amount, string unit) =>
        Sql.Call(scope.Context.Syntax.AddTimeTemplate(unit), Exact(time.TypeMapping), time, amount);

    private static SqlExpression SinceMidnight(this Scope scope, SqlExpression time) =>
        scope.TicksOf(scope.Context.Call(SqlFunction.TimeOfDay, TypeMappings.For(typeof(TimeOnly))!, time));

    private static SqlExpression TicksSinceYearOne(this Scope scope, SqlExpression time)
    {
        var start = scope.Context.Call(
            SqlFunction.MakeDate,
            TypeMappings.For(typeof(DateTime))!,
            Sql.Number(1),
            Sql.Number(1),
            Sql.Number(1)
        );
        return scope.Context.Call(SqlFunction.TicksBetween, TypeMappings.Int64, time, start);
    }

    private static SqlExpression? AddOrSubtract(this Scope scope, Expression leftNode, Expression rightNode, bool adds)
    {
        var leftType = QueryCalls.UnwrapNullable(leftNode.Type);
        var rightType = QueryCalls.UnwrapNullable(rightNode.Type);
        if (IsInstant(leftType) && leftType == rightType && !adds)
        {
            var (end, start) = scope.Alternatives(leftNode, rightNode, leftType, targetMapping: null);
            return scope.Context.Call(SqlFunction.TicksBetween, Duration, end, start);
        }

        if (leftType == typeof(TimeOnly) && rightType == leftType && !adds)
        {
            // The difference of two times of day goes forward, over midnight if it must.
            var later = scope.TicksOf(scope.ToSql(leftNode));
            var earlier = scope.TicksOf(scope.ToSql(rightNode));
            return Sql.Call("({0} - {1} + {2}) % {2}", Duration, later, earlier, Sql.Number(TimeSpan.TicksPerDay));
        }

        if (rightType != typeof(TimeSpan) || !(IsInstant(leftType) || leftType == rightType))
        {
            return null;
        }

        var left = scope.ToSql(leftNode);
        var ticks = scope.TicksOf(scope.ToSql(rightNode));
        if (leftType == rightType)
        {
            return Sql.Call(adds ? "{0} + {1}" : "{0} - {1}", Duration, scope.TicksOf(left), ticks);
        }

        return scope.Add(left, adds ? ticks : Sql.Call("0 - {0}", Duration, ticks), "Ticks");
    }

    /// <summary>A member of a <see cref="TimeSpan"/>, such as <c>Hours</c> or <c>TotalHours</c>.</summary>
    private static SqlExpression? PartOfTicks(this Scope scope, SqlExpression ticks, string name)
    {
        if (name == nameof(TimeSpan.Ticks))
        {
            return Sql.Call("{0} + 0", TypeMappings.Int64, ticks);
        }

        if (
            name.StartsWith("Total", StringComparison.Ordinal)
            && Units.TryGetValue(name["Total".Length..], out var total)
        )
        {
            return scope.Context.Call(SqlFunction.FloatDivide, NHibernateUtil.Double, ticks, Sql.Number(total.Ticks));
        }

        return Units.TryGetValue(name, out var unit)
            ? Sql.Call("{0} / {1} % {2}", TypeMappings.Int32, ticks, Sql.Number(unit.Ticks), Sql.Number(unit.Modulus))
            : null;
    }
}
