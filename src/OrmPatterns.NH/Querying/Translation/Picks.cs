using System.Linq.Expressions;
using System.Reflection;
using OrmPatterns.NH.Storage.Providers;

namespace OrmPatterns.NH.Querying;

/// <summary>The operators that pick one element of a sequence.</summary>
internal static class Picks
{
    public static bool IsPick(MethodCallExpression call) =>
        call.Method.Name.Replace("OrDefault", "", StringComparison.Ordinal)
            is "First"
                or "Single"
                or "Last"
                or "ElementAt"
                or "MinBy"
                or "MaxBy";

    public static bool IsSingle(MethodCallExpression call) =>
        call.Method.Name.StartsWith("Single", StringComparison.Ordinal);

    /// <summary>What the operator gives where there is no element, or null if it fails then.</summary>
    public static Expression? FallbackOf(MethodCallExpression call)
    {
        if (call.Method.GetParameters()[^1].Name == "defaultValue")
        {
            return call.Arguments[^1];
        }

        var givesDefault =
            call.Method.Name.EndsWith("OrDefault", StringComparison.Ordinal)
            || (call.Method.Name is "MinBy" or "MaxBy" && QueryCalls.CanBeNull(call.Type));
        return givesDefault ? Expression.Default(call.Type) : null;
    }

    /// <summary>The sequence whose first element is the one that the operator picks.</summary>
    public static Expression CandidatesOf(this Scope scope, MethodCallExpression call)
    {
        var source = call.Arguments[0];
        var name = call.Method.Name;
        if (name is "MinBy" or "MaxBy")
        {
            scope.WithoutComparer(call, count: 2);
            var key = scope.LambdaAt(call, 1);

            // A null key loses to all others, and an enum goes by its number.
            var byNull = QueryCalls.Sort(
                source,
                element => Structures.IsNullTest(QueryCalls.Inline(key, element)),
                descending: false,
                isFirst: true
            );
            var byNumber = QueryCalls.UnwrapNullable(key.ReturnType).IsEnum ? typeof(long?) : key.ReturnType;
            return QueryCalls.Sort(
                byNull,
                element => QueryCalls.As(QueryCalls.Inline(key, element), byNumber),
                descending: name == "MaxBy",
                isFirst: false
            );
        }

        if (name.StartsWith("ElementAt", StringComparison.Ordinal))
        {
            return scope.From(source, call.Arguments[1]);
        }

        if (call.Method.GetParameters() is [_, { Name: "predicate" }, ..])
        {
            var test = scope.LambdaAt(call, 1);
            source = QueryCalls.Where(source, element => QueryCalls.Inline(test, element));
        }

        return name.StartsWith("Last", StringComparison.Ordinal)
            ? QueryCalls.Call(source, nameof(Enumerable.Reverse))
            : source;
    }

    public static Expression Pick(this Scope scope, MethodCallExpression call)
    {
        var candidates = scope.CandidatesOf(call);
        var query = scope.Sequence(candidates);
        if (IsSingle(call))
        {
            var afterFirst = QueryCalls.Call(candidates, nameof(Enumerable.Skip), Expression.Constant(1));
            var hasSecond = Sql.Exists(scope.Sequence(afterFirst).Select.Build());
            scope.NestIfPaged(query);
            query.Select.Where.Add(Sql.Predicate(scope.Context.Syntax.Template(SqlFunction.FailIfSeveral), hasSecond));
        }

        scope.TakeFirst(query, count: 1);
        var fallback = FallbackOf(call);

        // A subquery would search the table once for each group, while a join numbers the rows only once.
        if (scope.Resolve(QueryCalls.Chain(candidates).Root) is GroupNode)
        {
            scope.EnsureSource(scope.Select);
            return scope.Reduce(scope.JoinOptional(query, JoinKind.ToOne, fallback));
        }

        return new PickedNode(scope.Inside(query), query, call.Type, TranslationContext.Quote(call))
        {
            Fallback = fallback,
        };
    }

    /// <summary>The entry of a list or dictionary, or null if it has none for the key.</summary>
    public static PickedNode PickEntry(this Scope scope, CollectionNode collection, Expression key)
    {
        var rows = scope.RowsOf(collection.Role, collection.Type, collection.Description);
        var inner = scope.Inside(rows.Query);
        rows.Query.Select.Where.Add(References.KeysMatch(rows.OwnerKey, collection.OwnerKey));
        rows.Query.Select.Where.Add(inner.Equal(rows.Index!, key));
        rows.Query.Element = rows.Value;
        return new PickedNode(inner, rows.Query, rows.Value.Type, $"{collection.Description}[{key}]")
        {
            OnRead = member => scope.CheckEntry(collection, key, member),
        };
    }

    /// <summary>
    /// <c>x.Fields["size"].Number &gt; 3</c> as a search of the entries, which their index serves, rather than a subquery for each
    /// owner. Null for any other comparison.
    /// </summary>
    public static SqlExpression? SearchEntries(
        this Scope scope,
        ExpressionType comparison,
        Expression left,
        Expression right
    )
    {
        while (
            left is UnaryExpression { NodeType: ExpressionType.Convert, Method: null } cast
            && Structures.IsScalar(cast.Operand.Type)
            && !Numbers.IsInteger(cast.Type)
        )
        {
            left = cast.Operand;
        }

        if (left is not MemberExpression { Expression: MethodCallExpression indexer } access)
        {
            return null;
        }

        if (indexer is not { Method.Name: "get_Item", Object: { } owner, Arguments: [var key] })
        {
            return null;
        }

        if (!right.IsEvaluable() || !key.IsEvaluable())
        {
            return null;
        }

        if (scope.Resolve(owner) is not CollectionNode { Role: { IsDictionary: true, Entity: null } } collection)
        {
            return null;
        }

        var rows = scope.RowsOf(collection.Role, collection.Type, collection.Description);
        var inner = scope.Inside(rows.Query);
        var value = Members.Access(rows.Value, access.Member);
        rows.Query.Select.Where.Add(inner.Equal(rows.Index!, key));
        rows.Query.Select.Where.Add(
            comparison == ExpressionType.Equal ? inner.Equal(value, right) : inner.Compare(comparison, value, right)
        );
        scope.CheckEntry(collection, key, access.Member);
        return new SqlInSubquery(IsNullable: true)
        {
            Operands = [.. collection.OwnerKey],
            Subquery = rows.Query.Select.Build(rows.OwnerKey),
        };
    }

    /// <summary>Has each call run the check that a feature has registered for the entries of the collection.</summary>
    private static void CheckEntry(this Scope scope, CollectionNode collection, Expression key, MemberInfo member)
    {
        var checks = scope.Context.Catalog.Model.Feature<QueryFeatures>().EntryChecks;
        if (checks.TryGetValue(collection.Role.Mapping.Role, out var check) && key.IsEvaluable())
        {
            var value = scope.Context.ValueOf(key);
            scope.Context.Checks.Add((context, arguments) => check(context, value.Read(arguments), member.Name));
        }
    }

    /// <summary>The elements from an index on. A negative index has none.</summary>
    private static Expression From(this Scope scope, Expression source, Expression index)
    {
        if (index.Type == typeof(Index))
        {
            var isFromEnd = scope.Context.Assume(Expression.Property(index, nameof(Index.IsFromEnd))) is true;
            var value = Expression.Property(index, nameof(Index.Value));
            return isFromEnd
                ? scope.From(QueryCalls.Call(source, nameof(Enumerable.Reverse)), Expression.Decrement(value))
                : scope.From(source, value);
        }

        var exists = QueryCalls.Where(source, _ => Expression.GreaterThanOrEqual(index, Expression.Constant(0)));
        return QueryCalls.Call(exists, nameof(Enumerable.Skip), index);
    }
}
