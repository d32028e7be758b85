using System.Linq.Expressions;
using OrmPatterns.NH.Storage.Providers;

namespace OrmPatterns.NH.Querying;

/// <summary>Translates the operators of <see cref="QueryMarkers"/> that give a value.</summary>
internal static class Markers
{
    public static SqlExpression? TranslateMarker(this Scope scope, MethodCallExpression call)
    {
        if (call.Method.DeclaringType != typeof(QueryMarkers))
        {
            return null;
        }

        var arguments = call.Arguments;
        switch (call.Method.Name)
        {
            case nameof(QueryMarkers.AreEqual):
                return scope.Equal(arguments[0], arguments[1]);
            case nameof(QueryMarkers.KeysMatch):
                return scope.KeysMatch(arguments[0], arguments[1]);
            case nameof(QueryMarkers.Compare) or nameof(QueryMarkers.CompareAsSorted):
                var comparison = (ExpressionType)(int)scope.Context.Assume(arguments[2])!;
                return scope.Compare(
                    comparison,
                    arguments[0],
                    arguments[1],
                    asSorted: call.Method.Name == nameof(QueryMarkers.CompareAsSorted)
                );
            case nameof(QueryMarkers.Like):
                return Sql.Predicate(
                    scope.Context.Syntax.Template(SqlFunction.Like),
                    scope.ToSql(arguments[0]),
                    scope.ToSql(arguments[1])
                );
            case nameof(QueryMarkers.Upper):
                return scope.ChangeCase("upper", scope.ToSql(arguments[0]));
            case nameof(QueryMarkers.AsDouble):
                var number = scope.ToSql(scope.StripConversions(arguments[0]));
                return scope.Context.Call(SqlFunction.ToDouble, TypeMappings.For(typeof(double))!, number);
            case nameof(QueryMarkers.InKeys):
                return scope.HasKeyIn(arguments[0], ((NewArrayExpression)arguments[1]).Expressions);
            case nameof(QueryMarkers.DialectFunction):
                return scope.CallDialect((string)scope.Context.Assume(arguments[0])!, call.Type);
            case nameof(QueryMarkers.Function):
                return scope.CallFunction(
                    (EntityFunction)scope.Context.Assume(arguments[0])!,
                    arguments[1],
                    arguments[2],
                    call.Type
                );
            default:
                return null;
        }
    }

    private static SqlExpression HasKeyIn(this Scope scope, Expression keys, IEnumerable<Expression> parts)
    {
        var columns = parts
            .SelectMany(part =>
                scope.StripConversions(part) is EntityNode entity ? scope.KeyOf(entity) : [scope.ToSql(part)]
            )
            .ToList();
        var types = columns.Select(column => column.TypeMapping).ToArray();
        var list = scope.Context.ValueOf(keys).MapOnce(rows => new KeyList(types, (List<object?[]>)rows!));
        return Sql.InList(columns, list);
    }

    private static SqlCall CallFunction(
        this Scope scope,
        EntityFunction function,
        Expression entity,
        Expression argument,
        Type type
    )
    {
        if (function.NeedsFlush)
        {
            scope.Context.Checks.Add((context, _) => context.FlushAsync());
        }

        var key = scope.KeyOf((EntityNode)scope.StripConversions(entity));
        var columns = string.Join(", ", key.Select((_, i) => HqlConverter.Placeholder(i + 1)));
        return new SqlCall(
            function.Template.Replace("{key}", columns, StringComparison.Ordinal),
            TypeMappings.For(type)!,
            IsNullable: false
        )
        {
            Operands = [scope.ToSql(argument), .. key],
            IsPredicate = type == typeof(bool),
            TakesStoredFormats = true,
        };
    }
}
