using System.Linq.Expressions;
using System.Runtime.CompilerServices;
using NHibernate.Linq;
using NHibernate.Type;
using OrmPatterns.NH.Storage.Values;

namespace OrmPatterns.NH.Querying;

/// <summary>Translates an expression that has one value for each row.</summary>
internal static class Values
{
    /// <summary>Translates an expression into one SQL value, or throws if it has none.</summary>
    /// <param name="scope">Where it is read.</param>
    /// <param name="node">The expression.</param>
    /// <param name="targetMapping">The type of the column that it is compared with or written to, which then binds its parameters.</param>
    public static SqlExpression ToSql(this Scope scope, Expression node, IType? targetMapping = null)
    {
        RuntimeHelpers.EnsureSufficientExecutionStack();
        var resolved = scope.Resolve(node);
        if (resolved.IsEvaluable())
        {
            return scope.Parameter(resolved, targetMapping);
        }

        if (scope.TranslateApplicationFunction(resolved) is { } foreign)
        {
            return foreign;
        }

        if (JsonValues.TypeOf(resolved) is not null && targetMapping is not JsonType)
        {
            throw scope.RefuseJson(resolved);
        }

        var value = resolved switch
        {
            ValueNode valueNode => valueNode.Value,
            NullNode => Sql.Null(targetMapping ?? TypeMappings.For(resolved.Type) ?? TypeMappings.String),
            ListItemNode item => item.Column(),
            EntityNode entity when scope.KeyOf(entity) is [var id] => id,
            ComponentNode { Columns: [var column] } => column,
            ConditionalExpression choice => scope.Choose(choice, targetMapping),
            BinaryExpression { NodeType: ExpressionType.Coalesce } either => scope.Coalesce(
                either.Left,
                either.Right,
                either.Type,
                targetMapping
            ),
            BinaryExpression binary => scope.TranslateCondition(binary) ?? scope.TranslateOperator(binary),
            UnaryExpression unary => scope.TranslateUnary(unary, targetMapping),
            TypeBinaryExpression test => scope.IsInstance(
                test.Expression,
                test.TypeOperand,
                test.NodeType == ExpressionType.TypeEqual
            ),
            MemberExpression { Expression: not null } access => scope.TranslateMember(access),
            MethodCallExpression call => scope.TranslateCall(call, targetMapping),
            NewExpression created => scope.TranslateNew(created),
            _ => null,
        };
        if (value is null)
        {
            throw scope.Context.Refuse(resolved, scope.RemedyFor(resolved));
        }

        scope.RefuseComputing(resolved, value);
        return value;
    }

    /// <summary>A value of the call. Whether it is null decides the SQL, so that no statement tests a parameter for null.</summary>
    public static SqlExpression Parameter(this Scope scope, Expression node, IType? targetMapping)
    {
        var context = scope.Context;
        var type = QueryCalls.UnwrapNullable(node.Type);
        if (context.IsNull(node))
        {
            return Sql.Null(targetMapping ?? TypeMappings.For(type) ?? TypeMappings.String);
        }

        var value = context.ValueOf(node);
        if (!type.IsSealed && !type.IsValueType)
        {
            type = (Type)context.Ask(value.Map(argument => argument?.GetType()))!;
        }

        // A duration beyond a day is no time of day, and meets one as a number of ticks.
        if (
            type == typeof(TimeSpan)
            && targetMapping is not null
            && TypeMappings.KindOf(targetMapping) == ValueKind.TimeOfDay
            && context.Holds(node, span => span is TimeSpan { Ticks: < 0 or >= TimeSpan.TicksPerDay })
        )
        {
            targetMapping = null;
        }

        var mapping = MappingFor(type, targetMapping)
            ?? throw context.Refuse(node, $"No column can hold a {type.Name}. Use one of its members.");
        return new SqlParameter(value, mapping);
    }

    /// <summary>The type that binds a value which meets a column.</summary>
    public static IType? MappingFor(Type type, IType? targetMapping)
    {
        if (targetMapping is not null && type.IsAssignableTo(QueryCalls.UnwrapNullable(targetMapping.ReturnedClass)))
        {
            return TimeFunctions.Exact(targetMapping);
        }

        // Only its user type knows how such a column stores a value.
        if (targetMapping is CustomType && !Numbers.IsNumber(type))
        {
            return targetMapping;
        }

        return TypeMappings.For(type) ?? targetMapping;
    }

    /// <summary>Two values of which either may be the result. A parameter among them is bound as the other is stored.</summary>
    public static (SqlExpression First, SqlExpression Second) Alternatives(
        this Scope scope,
        Expression first,
        Expression second,
        Type type,
        IType? targetMapping
    )
    {
        if (scope.Resolve(first).IsEvaluable() && !scope.Resolve(second).IsEvaluable())
        {
            var swapped = scope.Alternatives(second, first, type, targetMapping);
            return (swapped.Second, swapped.First);
        }

        var firstValue = scope.ToSql(first, targetMapping);
        var secondValue = scope.ToSql(second, firstValue.IsNullLiteral() ? targetMapping : firstValue.TypeMapping);
        return scope.Combine(scope.Widen(firstValue, type), scope.Widen(secondValue, type));
    }

    /// <summary>Two values as one column gives them. The type of the first reads both, so it must cut nothing off.</summary>
    public static (SqlExpression First, SqlExpression Second) Combine(
        this Scope scope,
        SqlExpression first,
        SqlExpression second
    )
    {
        var exact = TimeFunctions.Exact(first.TypeMapping);
        var cutsSecond = exact != first.TypeMapping && first.TypeMapping.Name != second.TypeMapping.Name;
        return scope.Unify(cutsSecond ? Sql.Call("{0}", exact, first) : first, second);
    }

    /// <summary>
    /// Makes two values comparable, since columns may store the same enum, duration or boolean in different ways.
    /// </summary>
    public static (SqlExpression First, SqlExpression Second) Unify(
        this Scope scope,
        SqlExpression first,
        SqlExpression second
    )
    {
        scope.RefuseMixing(first, second.IsNullLiteral() ? first.TypeMapping : second.TypeMapping);
        var type = QueryCalls.UnwrapNullable(first.TypeMapping.ReturnedClass);
        var isSame =
            first.TypeMapping.GetType() == second.TypeMapping.GetType()
            && first.TypeMapping.Name == second.TypeMapping.Name;
        if (
            isSame
            || first.IsNullLiteral()
            || second.IsNullLiteral()
            || type != QueryCalls.UnwrapNullable(second.TypeMapping.ReturnedClass)
        )
        {
            return (first, second);
        }

        if (type.IsEnum)
        {
            return (scope.NumberOf(first), scope.NumberOf(second));
        }

        if (type == typeof(TimeSpan))
        {
            return (scope.TicksOf(first), scope.TicksOf(second));
        }

        return type == typeof(bool) ? (PlainBoolean(first), PlainBoolean(second)) : (first, second);
    }

    /// <summary>The same SQL, read as another type. A parameter keeps the type that binds it.</summary>
    public static SqlExpression As(this SqlExpression value, IType type) =>
        value is SqlParameter ? Sql.Call("{0}", type, value) : value with { TypeMapping = type };

    public static SqlExpression As(this SqlExpression value, Type type) => value.As(TypeMappings.For(type)!);

    /// <summary>A boolean as the database's own true, false or null, however its column stores it.</summary>
    public static SqlExpression PlainBoolean(SqlExpression value) =>
        StoredValueType.KindOf(value.TypeMapping) == ValueKind.Boolean
            ? value
            : Sql.OnlyIf(Sql.IsNotNull(value), Sql.AsCondition(value));

    private static SqlExpression Choose(this Scope scope, ConditionalExpression choice, IType? targetMapping)
    {
        var test = scope.ToCondition(choice.Test);
        if (test is SqlLiteral)
        {
            return scope.ToSql(test == Sql.True ? choice.IfTrue : choice.IfFalse, targetMapping);
        }

        var (ifTrue, ifFalse) = scope.Alternatives(choice.IfTrue, choice.IfFalse, choice.Type, targetMapping);
        return Sql.Case(test, ifTrue, ifFalse);
    }

    private static SqlExpression Coalesce(
        this Scope scope,
        Expression value,
        Expression fallback,
        Type type,
        IType? targetMapping
    )
    {
        // The fallback is not evaluated where C# would not evaluate it.
        if (value.IsEvaluable())
        {
            return scope.ToSql(scope.Context.IsNull(value) ? fallback : value, targetMapping);
        }

        var (first, second) = scope.Alternatives(value, fallback, type, targetMapping);
        return Sql.Coalesce(first, second);
    }

    private static SqlExpression? TranslateMember(this Scope scope, MemberExpression access)
    {
        var owner = access.Expression!;
        if (Nullable.GetUnderlyingType(owner.Type) is not null)
        {
            return access.Member.Name == nameof(Nullable<>.HasValue)
                ? Sql.Not(scope.IsNull(owner))
                : scope.ToSql(owner);
        }

        if (
            TypedIdType.ValueOf(owner.Type)?.Name == access.Member.Name
            && scope.ToSql(owner) is { TypeMapping: TypedIdType typedId } id
        )
        {
            return id.As(typedId.Inner);
        }

        return scope.TranslateTextMember(access) ?? scope.TranslateTimeMember(access);
    }

    private static SqlExpression? TranslateNew(this Scope scope, NewExpression created)
    {
        if (
            created.Arguments is [var only]
            && (TypedIdType.ValueOf(created.Type) is not null || QueryCalls.UnwrapNullable(created.Type) == only.Type)
        )
        {
            return scope.ToSql(only).As(created.Type);
        }

        return scope.TranslateNewTime(created);
    }

    private static SqlExpression? TranslateCall(this Scope scope, MethodCallExpression call, IType? targetMapping)
    {
        if (
            call is { Method.Name: nameof(LinqExtensionMethods.MappedAs), Arguments: [var value, var mappedAs] }
            && value.IsEvaluable()
        )
        {
            var type = (IType)scope.Context.Assume(mappedAs)!;
            return scope.Context.IsNull(value) ? Sql.Null(type) : new SqlParameter(scope.Context.ValueOf(value), type);
        }

        if (
            call is { Method.Name: nameof(Nullable<>.GetValueOrDefault), Object: { } owner }
            && Nullable.GetUnderlyingType(owner.Type) is not null
        )
        {
            return scope.Coalesce(
                owner,
                call.Arguments.SingleOrDefault() ?? Expression.Default(call.Type),
                call.Type,
                targetMapping
            );
        }

        return scope.TranslateMarker(call)
            ?? scope.TranslateComparingCall(call)
            ?? scope.TranslateTextCall(call)
            ?? scope.TranslateTimeCall(call)
            ?? scope.TranslateNumberCall(call)
            ?? scope.TranslateEnumCall(call)
            ?? scope.TranslateListCall(call);
    }

    private static string? RemedyFor(this Scope scope, Expression node) =>
        node switch
        {
            MemberExpression { Expression: { } owner } access
                when scope.Resolve(owner) is EntityNode or ComponentNode =>
                $"{owner.Type.Name}.{access.Member.Name} is not mapped. Map it, or use the members that it is computed from.",
            MemberExpression { Expression: { } owner } access
                when Structures.PartsOf(scope.Resolve(owner)) is not null =>
                $"The query does not give {owner.Type.Name}.{access.Member.Name} its value. Set it in an initializer, or have the constructor store it unchanged.",
            MethodCallExpression call
                when call.Method.DeclaringType?.Namespace?.StartsWith(nameof(System), StringComparison.Ordinal)
                    != true =>
                $"Only the last Select may call {call.Method.Name}. Say it with what the database can compute.",
            RowNode or NewExpression or MemberInitExpression => "It is not a single value. Name one of its members.",
            _ => null,
        };
}
