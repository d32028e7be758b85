using System.Linq.Expressions;

namespace OrmPatterns.NH.Querying;

/// <summary>This part reads the lists in a result, and the operators that .NET runs on them.</summary>
internal sealed partial class ResultBuilder
{
    /// <summary>The operators that .NET must finish, since they make an object or can fail. Null for all others.</summary>
    private Expression? ReadOperator(MethodCallExpression call)
    {
        var source = call.Arguments[0];
        if (
            call.Method.Name is nameof(Enumerable.ToDictionary) or nameof(Enumerable.ToLookup)
            && QueryCalls.LambdaOf(call) is { } keyOf
        )
        {
            return ReadKeyed(call, keyOf);
        }

        if (
            call.Method.Name
            is nameof(Enumerable.ToHashSet)
                or nameof(Enumerable.ToDictionary)
                or nameof(Enumerable.Aggregate)
        )
        {
            return LiftCall(call);
        }

        // Only .NET can use a comparer, so it also runs the operators that follow.
        if (QueryCalls.Chain(call).Calls.Exists(Subqueries.HasComparer))
        {
            return LiftCall(call);
        }

        var failsIfEmpty = Picks.IsPick(call) && Picks.FallbackOf(call) is null && QueryCalls.CanBeNull(call.Type);
        if (Picks.IsPick(call) && (Picks.IsSingle(call) || failsIfEmpty) && _scope.Resolve(source) is not GroupNode)
        {
            return ReadPick(call);
        }

        return null;
    }

    /// <summary>Reads the keys and values of <c>ToDictionary</c> or <c>ToLookup</c> as a list of pairs.</summary>
    private MethodCallExpression ReadKeyed(MethodCallExpression call, LambdaExpression keyOf)
    {
        var source = call.Arguments[0];
        var valueOf = call.Arguments.Skip(2).Select(QueryCalls.AsLambda).FirstOrDefault()
            ?? QueryCalls.Lambda(QueryCalls.ElementOf(source), element => element);
        var pair = typeof(KeyValuePair<,>).MakeGenericType(keyOf.ReturnType, valueOf.ReturnType);
        var pairs = QueryCalls.Select(source, element =>
            Expression.New(
                pair.GetConstructors()[0],
                QueryCalls.Inline(keyOf, element),
                QueryCalls.Inline(valueOf, element)
            )
        );
        Expression[] parts =
        [
            QueryCalls.Lambda(pair, entry => Expression.Property(entry, "Key")),
            QueryCalls.Lambda(pair, entry => Expression.Property(entry, "Value")),
        ];
        return QueryCalls.Call(
            ListOf(pairs),
            call.Method.Name,
            pair.GetGenericArguments(),
            [.. parts, .. call.Arguments.Skip(2).Where(Subqueries.IsComparer)]
        );
    }

    /// <summary>Reads the one or two candidates of <c>First</c> or <c>Single</c>, so that .NET throws its own errors.</summary>
    private MethodCallExpression ReadPick(MethodCallExpression call)
    {
        var isSingle = Picks.IsSingle(call);
        var candidates = QueryCalls.Call(
            _scope.CandidatesOf(call),
            nameof(Enumerable.Take),
            Expression.Constant(isSingle ? 2 : 1)
        );
        var name = isSingle ? call.Method.Name : nameof(Enumerable.First);
        return QueryCalls.Call(
            ListOf(candidates),
            name,
            Picks.FallbackOf(call) is { } fallback ? [Exactly(fallback, call.Type)] : []
        );
    }

    private Expression ListOf(Expression sequence) =>
        ReadList(sequence, typeof(List<>).MakeGenericType(QueryCalls.ElementOf(sequence)));

    private Expression ReadList(Expression sequence, Type type)
    {
        var elementType = QueryCalls.ElementOf(sequence);
        var list = new ResultLevel(_scope, _scope.Sequence(sequence), level);
        var element = new ResultBuilder(list).Build(elementType, mayRepeatRows: false);
        var elements = Expression.Call(
            typeof(Enumerable),
            nameof(Enumerable.Select),
            [typeof(object[]), elementType],
            level.Add(list),
            Expression.Lambda(typeof(Func<,>).MakeGenericType(typeof(object[]), elementType), element, list.Row)
        );
        return Lists.Convert(elements, type, isReadOnly: !Context.IsView)
            ?? throw Context.Refuse(sequence, $"A {type.Name} cannot be made from its elements. Call ToList on it.");
    }
}
