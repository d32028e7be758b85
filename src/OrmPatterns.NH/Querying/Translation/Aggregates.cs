using System.Linq.Expressions;
using NHibernate.Type;
using OrmPatterns.NH.Storage.Providers;
using OrmPatterns.NH.Storage.Values;

namespace OrmPatterns.NH.Querying;

/// <summary>Counts, sums, averages and extremes.</summary>
internal static class Aggregates
{
    public static bool IsAggregate(MethodCallExpression call) =>
        call.Method.Name is "Count" or "LongCount" or "Sum" or "Average" or "Min" or "Max";

    /// <summary>
    /// Translates an aggregate operator into an aggregate of the grouped select, or else into a scalar subquery.
    /// </summary>
    public static SqlExpression Aggregate(this Scope scope, MethodCallExpression call)
    {
        var name = call.Method.Name == "LongCount" ? "Count" : call.Method.Name;
        var source = scope.WithoutComparer(call, count: 1)[0];
        if (call.Arguments is [_, var argument] && !Subqueries.IsComparer(argument))
        {
            var lambda = scope.LambdaAt(call, 1);
            Func<Expression, Expression> body = element => QueryCalls.Inline(lambda, element);
            source = name == "Count" ? QueryCalls.Where(source, body) : QueryCalls.Select(source, body);
        }

        if (scope.AggregateOfGroup(name, source, call.Type) is { } ofGroup)
        {
            return ofGroup;
        }

        var query = scope.Sequence(source);
        scope.NestIfPagedOrLocked(query);
        var value = scope.Inside(query).Compute(name, query.Element, Sql.True, call.Type, isDistinct: false);
        return new SqlScalarSubquery(value.TypeMapping, value.IsNullable) { Subquery = query.Select.Build(value) };
    }

    /// <summary>
    /// Computes an aggregate of a group in the grouped select itself. Returns null if the source does more than filter
    /// and project the elements of a group.
    /// </summary>
    public static SqlExpression? AggregateOfGroup(this Scope scope, string name, Expression source, Type type)
    {
        var calls = new List<MethodCallExpression>();
        var root = scope.Resolve(source);
        while (root is MethodCallExpression call && QueryCalls.IsOperator(call))
        {
            calls.Insert(0, call);
            root = scope.Resolve(call.Arguments[0]);
        }

        calls.RemoveAll(call =>
            Operators.ChangesNothing(call) || (QueryCalls.IsSort(call) && call.Arguments.Count == 2)
        );
        var isDistinct = calls is [.., { Method.Name: nameof(Enumerable.Distinct), Arguments.Count: 1 }];
        if (isDistinct)
        {
            calls = calls[..^1];
        }

        if (root is not GroupNode { Source: { } group } || !calls.TrueForAll(ReadsOnlyElement))
        {
            return null;
        }

        var inner = new Scope(scope.Context, group.Select, outer: null);
        var element = group.Element;
        var filter = Sql.True;
        foreach (var call in calls)
        {
            var body = QueryCalls.Inline(QueryCalls.LambdaOf(call)!, element);
            if (call.Method.Name == nameof(Enumerable.Where))
            {
                filter = Sql.And(filter, inner.ToCondition(body));
            }
            else
            {
                element = body;
            }
        }

        var isOneColumn =
            Structures.IsScalar(element.Type) || inner.Resolve(element) is EntityNode { Entity.Key.Length: 1 };
        if (isDistinct && !isOneColumn)
        {
            return null;
        }

        return group.Lift(inner.Compute(name, element, filter, type, isDistinct));
    }

    private static bool ReadsOnlyElement(MethodCallExpression call) =>
        call.Method.Name is nameof(Enumerable.Where) or nameof(Enumerable.Select)
        && QueryCalls.LambdaOf(call) is { Parameters.Count: 1 } lambda
        && !RowNode.IsIn(lambda);

    private static SqlExpression Compute(
        this Scope scope,
        string name,
        Expression element,
        SqlExpression filter,
        Type type,
        bool isDistinct
    )
    {
        if (name == "Count" && !isDistinct)
        {
            return new SqlAggregate("count", TypeMappings.For(type)!, IsNullable: false) { Operands = [filter] };
        }

        var value = Sql.AsValue(scope.ToSql(element));
        if (value.IsNullLiteral())
        {
            value = new SqlCall(
                scope.Context.Syntax.TypedNull(TypeMappings.DbTypeOf(value.TypeMapping)),
                value.TypeMapping,
                IsNullable: true
            );
        }

        if (name is "Sum" or "Average")
        {
            scope.RefuseIfConverted(element, value);
        }

        var mapping = TypeMappings.For(type);
        switch (name)
        {
            case "Count":
                // SQL counts no null among the distinct values, and C# counts one.
                var nulls = new SqlAggregate("count", mapping!, IsNullable: false)
                {
                    Operands = [Sql.And(filter, Sql.IsNull(value))],
                };
                var count = AggregateCall("count", value, mapping!) with { IsNullable = false };
                var hasNull = Sql.Case(
                    Sql.Compare(Comparator.Greater, nulls, Sql.Number(0)),
                    Sql.Number(1),
                    Sql.Number(0)
                );
                return value.IsNullable ? Sql.Call("{0} + {1}", mapping!, count, hasNull) : count;
            case "Sum":
                return Sql.Coalesce(Sum(), Sql.Number(0));
            case "Average" when QueryCalls.UnwrapNullable(type) == typeof(decimal):
                var quotient = scope.Context.Call(
                    SqlFunction.DecimalDivide,
                    mapping!,
                    Sum(),
                    AggregateCall("count", value, TypeMappings.Int64)
                );
                return scope.Context.Call(SqlFunction.DecimalResult, mapping!, quotient);
            case "Average":
                return Rounded(AggregateCall("avg", scope.Widen(value, typeof(double)), mapping!));
            default:
                return scope.Extreme(value, argument =>
                    AggregateCall(name.ToLowerInvariant(), argument, argument.TypeMapping)
                );
        }

        SqlAggregate AggregateCall(string function, SqlExpression argument, IType result) =>
            new(function, result, IsNullable: true) { Operands = [filter, argument], IsDistinct = isDistinct };

        SqlExpression Rounded(SqlExpression result) =>
            QueryCalls.UnwrapNullable(type) == typeof(float)
                ? scope.Context.Call(SqlFunction.ToSingle, mapping!, result)
                : result;

        SqlExpression Sum() =>
            Type.GetTypeCode(QueryCalls.UnwrapNullable(type)) switch
            {
                TypeCode.Decimal => scope.Context.Call(
                    SqlFunction.DecimalSum,
                    mapping!,
                    AggregateCall("sum", value, mapping!),
                    AggregateCall("max", Sql.Call("abs({0})", mapping!, value), mapping!)
                ),
                TypeCode.Int64 => scope.Context.Call(
                    SqlFunction.ToInt64,
                    mapping!,
                    AggregateCall("sum", value, mapping!)
                ),
                TypeCode.Int32 => AggregateCall("sum", value, mapping!),
                _ => Rounded(AggregateCall("sum", scope.Widen(value, typeof(double)), mapping!)),
            };
    }

    /// <summary>
    /// Applies <c>min</c> or <c>max</c>. PostgreSQL has neither for booleans and Guids, so those are compared as
    /// numbers and as text.
    /// </summary>
    private static SqlExpression Extreme(
        this Scope scope,
        SqlExpression value,
        Func<SqlExpression, SqlExpression> extreme
    )
    {
        var type = QueryCalls.UnwrapNullable(value.TypeMapping.ReturnedClass);
        if (type == typeof(bool))
        {
            var number = Sql.Case(
                Sql.AsCondition(value),
                Sql.Number(1),
                Sql.OnlyIf(Sql.IsNotNull(value), Sql.Number(0))
            );
            return Sql.Call("({0} = 1)", TypeMappings.Boolean, extreme(number));
        }

        if (TypeMappings.KindOf(value.TypeMapping) == ValueKind.Guid)
        {
            var text = extreme(scope.Context.Call(SqlFunction.GuidAsText, TypeMappings.String, value));
            return scope.Context.Call(SqlFunction.TextAsGuid, value.TypeMapping, text);
        }

        return extreme(scope.NumberOf(value));
    }
}
