using System.Linq.Expressions;

namespace OrmPatterns.NH.Querying;

/// <summary>
/// Each join is a <c>SelectMany</c>: the inner sequence becomes a derived table that reads the outer row. The optimizer makes a
/// plain join of that where it can, and computes it for all outer rows at once where it cannot.
/// </summary>
internal static class JoinOperators
{
    public static SequenceQuery? ApplyJoin(this Scope scope, MethodCallExpression call)
    {
        var arguments = call.Arguments;
        switch (call.Method.Name)
        {
            case nameof(Queryable.SelectMany):
                var owners = scope.Sequence(arguments[0]);
                var selector = scope.LambdaAt(call, 1);
                var result = arguments.Count > 2 ? scope.LambdaAt(call, 2) : null;
                if (selector.Parameters.Count != 1)
                {
                    throw scope.Context.Refuse(call, "Select the index first, with Index().");
                }

                return scope.Join(
                    owners,
                    owner => QueryCalls.Inline(selector, owner),
                    (owner, item) => result is null ? item : QueryCalls.Inline(result, owner, item)
                );
            case nameof(Queryable.Join):
                return scope.Join(scope.Sequence(arguments[0]), outer => Matches(1, outer), Result);
            case nameof(Queryable.LeftJoin):
                return scope.Join(scope.Sequence(arguments[0]), outer => OrDefault(Matches(1, outer)), Result);
            case nameof(Queryable.RightJoin):
                return scope.Join(
                    scope.Sequence(arguments[1]),
                    inner => OrDefault(Matches(0, inner)),
                    (inner, outer) => Result(outer, inner)
                );
            case nameof(Queryable.GroupJoin):
                var query = scope.Sequence(arguments[0]);
                query.Element = Result(query.Element, Matches(1, query.Element));
                return query;
            case nameof(Queryable.DefaultIfEmpty):
                var oneRow = new SequenceQuery(new SelectBuilder(), Expression.Constant(null)) { Identity = [] };
                return scope.Join(oneRow, _ => call, (_, item) => item);
            default:
                return null;
        }

        // The elements of one side whose key is that of an element of the other.
        Expression Matches(int side, Expression other)
        {
            var key = QueryCalls.Inline(scope.LambdaAt(call, 3 - side), other);
            var ownKey = scope.LambdaAt(call, 2 + side);
            return QueryCalls.Where(arguments[side], element =>
                QueryMarkers.Call(nameof(QueryMarkers.KeysMatch), QueryCalls.Inline(ownKey, element), key)
            );
        }

        Expression Result(Expression outer, Expression inner) =>
            QueryCalls.Inline(scope.LambdaAt(call, 4), outer, inner);
    }

    /// <summary>Left joins a sequence to this scope's select, and returns its element, or the fallback where it has no row.</summary>
    public static Expression JoinOptional(this Scope scope, SequenceQuery query, JoinKind kind, Expression? fallback)
    {
        var type = query.Element.Type;
        var select = query.Select;
        var isOwnEntity =
            query.Element is EntityNode entity
            && scope.Inside(query).KeyOf(entity).All(key => key is SqlColumn && select.Owns(key));
        var marker = query.Identity?.FirstOrDefault(value =>
            value is SqlColumn { IsNullable: false } && select.Owns(value)
        );
        var table = scope.Attach(query, kind);
        var isNull = fallback is null || (fallback is DefaultExpression && QueryCalls.CanBeNull(type));
        if (isOwnEntity && isNull)
        {
            return query.Element;
        }

        var row = new ValueNode(table.Column(marker ?? Sql.Number(1)) with { MarksRow = true }, typeof(object), "row");
        return Structures.Choose(
            Expression.Not(Structures.IsNullTest(row)),
            query.Element,
            isNull ? new NullNode(type) : fallback!,
            type
        );
    }

    /// <summary>
    /// Joins a sequence to this scope's select. Afterwards the query refers to the columns of that join.
    /// </summary>
    public static DerivedTable Attach(this Scope scope, SequenceQuery query, JoinKind kind)
    {
        var table = query.Nest(scope.Context.Names.Alias(), isOptional: kind != JoinKind.Inner);
        scope.Select.Add(table.Alias, () => new SqlJoin(table.Build(), kind, Sql.True));
        return table;
    }

    private static MethodCallExpression OrDefault(Expression source) =>
        QueryCalls.Call(source, nameof(Queryable.DefaultIfEmpty));

    private static SequenceQuery Join(
        this Scope scope,
        SequenceQuery query,
        Func<Expression, Expression> innerOf,
        Func<Expression, Expression, Expression> result
    )
    {
        scope.NestIfPaged(query);
        if (query.Order.Count > 0)
        {
            scope.EnsureIdentity(query);
        }

        var outer = scope.Inside(query);
        outer.EnsureSource(query.Select);
        var source = innerOf(query.Element);
        var optional =
            outer.Resolve(source) is MethodCallExpression { Method.Name: nameof(Queryable.DefaultIfEmpty) } call
            && QueryCalls.IsOperator(call)
                ? call
                : null;
        var inner = outer.Sequence(optional?.Arguments[0] ?? source);
        var type = QueryCalls.ElementOf(source);
        inner.Element = QueryCalls.As(inner.Element, optional is null ? type : QueryCalls.ElementOf(optional));
        Expression item;
        if (optional is null)
        {
            outer.Attach(inner, JoinKind.Inner);
            item = inner.Element;
        }
        else
        {
            var fallback = optional.Arguments.ElementAtOrDefault(1) ?? Expression.Default(inner.Element.Type);
            item = outer.JoinOptional(inner, JoinKind.Left, fallback);
        }

        query.Element = result(query.Element, item);
        ContinueOrder(query, inner);
        return query;
    }

    /// <summary>In C#, the pairs come in the order of the outer elements, and then in that of the inner.</summary>
    private static void ContinueOrder(SequenceQuery outer, SequenceQuery inner)
    {
        var isExplicit =
            (outer.Order.Count > 0 && !outer.IsOrderImplicit) || (inner.Order.Count > 0 && !inner.IsOrderImplicit);
        if (outer.Order.Count > 0 || inner.Order.Count > 0)
        {
            outer.MakeOrderStable();
            inner.MakeOrderStable();
            outer.Order = [.. outer.Order, .. inner.Order];
            outer.IsOrderImplicit = !isExplicit;
        }

        outer.Identity =
            outer.Identity is null || inner.Identity is null ? null : [.. outer.Identity, .. inner.Identity];
    }
}
