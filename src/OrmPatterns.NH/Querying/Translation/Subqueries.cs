using System.Collections;
using System.Collections.ObjectModel;
using System.Linq.Expressions;

namespace OrmPatterns.NH.Querying;

/// <summary>The operators that make one value of a sequence.</summary>
internal static class Subqueries
{
    /// <summary>Whether it is a sequence that the database has, or one that is made from such a sequence.</summary>
    public static bool IsRowSequence(this Scope scope, Expression node)
    {
        node = QueryCalls.WithoutSpan(node);
        if (QueryCalls.TryElementOf(node.Type) is null && node is not UnaryExpression)
        {
            return false;
        }

        return scope.Resolve(node) switch
        {
            QueryRootNode or CollectionRootNode or CollectionNode or GroupNode => true,
            ComponentNode component => Enums.MembersOfSet(component.Mapping) is not null,
            ValueNode document => JsonValues.IsSequence(document),
            NullNode empty => QueryCalls.TryElementOf(empty.Type) is not null,
            ConditionalExpression choice => scope.IsRowSequence(choice.IfTrue) || scope.IsRowSequence(choice.IfFalse),
            MethodCallExpression call when QueryCalls.IsOperator(call) => call.Arguments.Any(scope.IsRowSequence),
            _ => false,
        };
    }

    /// <summary>
    /// Resolves an indexer or a terminal operator. Returns null unless it is called on a sequence in the database.
    /// </summary>
    public static Expression? ReduceSubquery(this Scope scope, MethodCallExpression call)
    {
        if (call is { Method.Name: "get_Item", Object: { } owner, Arguments: [var key] })
        {
            return scope.ReadEntry(owner, key);
        }

        var linqCall = AsOperator(call);
        if (linqCall is null || !IsTerminal(linqCall) || !scope.IsRowSequence(linqCall.Arguments[0]))
        {
            return null;
        }

        return scope.TranslateTerminal(linqCall);
    }

    /// <summary>The call as an operator of LINQ. Lists, arrays and dictionaries have methods of their own that do the same.</summary>
    public static MethodCallExpression? AsOperator(MethodCallExpression call)
    {
        if (QueryCalls.IsOperator(call))
        {
            return call.Arguments[0].Type == typeof(string) ? null : call;
        }

        var operands = call.Arguments.Prepend(call.Object).OfType<Expression>().Select(QueryCalls.WithoutSpan).ToList();
        if (
            operands is not [var source, var argument, ..]
            || !source.Type.IsAssignableTo(typeof(IEnumerable))
            || source.Type == typeof(string)
        )
        {
            return null;
        }

        if (QueryCalls.TryElementOf(source.Type) is null)
        {
            if (call.Method.Name != "Contains")
            {
                return null;
            }

            var item = argument is UnaryExpression { NodeType: ExpressionType.Convert } boxed
                ? boxed.Operand
                : argument;
            var objects = Expression.Call(typeof(Enumerable), nameof(Enumerable.Cast), [typeof(object)], source);
            return ContainsCall(objects, item);
        }

        return (call.Method.Name, QueryCalls.AsLambda(argument)) switch
        {
            ("Contains", null) when operands.Count == 2 => ContainsCall(source, argument),
            ("Contains", null) => QueryCalls.Call(source, "Contains", argument, operands[2]),
            ("ContainsKey", null) => ContainsCall(
                QueryCalls.Select(source, entry => Expression.Property(entry, "Key")),
                argument
            ),
            ("ContainsValue", null) => ContainsCall(
                QueryCalls.Select(source, entry => Expression.Property(entry, "Value")),
                argument
            ),
            ("Exists" or "Any", { } test) => WithTest("Any", test),
            ("TrueForAll" or "All", { } test) => WithTest("All", test),
            ("Find", { } test) => WithTest("FirstOrDefault", test),
            _ => null,
        };

        MethodCallExpression WithTest(string name, LambdaExpression test) =>
            QueryCalls.Call(source, name, Expression.Lambda(test.Body, test.Parameters));
    }

    /// <summary>Translates an operator that makes one value of a sequence. Returns null if it has no SQL.</summary>
    public static Expression? TranslateTerminal(this Scope scope, MethodCallExpression call)
    {
        var source = call.Arguments[0];
        var label = TranslationContext.Quote(call);
        if (Picks.IsPick(call))
        {
            return scope.Pick(call);
        }

        var value = call.Method.Name switch
        {
            "Any" or "All" => scope.Quantify(call),
            "Contains" => scope.Contains(
                source,
                scope.WithoutComparer(call, count: 2)[1],
                asksSource: call.Arguments.Count == 2
            ),
            _ => Aggregates.IsAggregate(call) ? scope.Aggregate(call) : null,
        };
        return value is null ? null : new ValueNode(value, call.Type, label) { IsOfSequence = true };
    }

    /// <param name="scope">Where it is read.</param>
    /// <param name="source">The sequence.</param>
    /// <param name="item">What is sought.</param>
    /// <param name="asksSource">Whether a set's own comparer decides, as it does in C# unless the call passes one.</param>
    public static SqlExpression Contains(this Scope scope, Expression source, Expression item, bool asksSource = true)
    {
        var list = scope.Resolve(QueryCalls.WithoutSpan(source));
        if (list.IsEvaluable())
        {
            return scope.ListContains(list, item, judge: asksSource ? list : null);
        }

        if (list is ConditionalExpression choice)
        {
            return Logic.Either(
                scope.ToCondition(choice.Test),
                scope.Contains(choice.IfTrue, item, asksSource),
                scope.Contains(choice.IfFalse, item, asksSource)
            );
        }

        if (list is NewArrayExpression { NodeType: ExpressionType.NewArrayInit } array)
        {
            return Sql.Or(array.Expressions.Select(element => scope.Equal(element, item)));
        }

        if (list is ComponentNode set && Enums.MembersOfSet(set.Mapping) is { } members)
        {
            return scope.SetContains(set, members, item);
        }

        var query = scope.Sequence(list);
        scope.NestIfPaged(query);
        var inner = scope.Inside(query);
        var isEqual = inner.Equal(query.Element, item);
        var rows = query.Select.Build();

        // IN computes a subquery that reads no outer column once. With a null among its rows it is null, which counts as false.
        if (
            isEqual is SqlComparison { Comparator: Comparator.Equal } test
            && !rows.OuterColumns().Any()
            && query.Select.Owns(test.Left)
            && !query.Select.Owns(test.Right)
        )
        {
            return new SqlInSubquery(test.IsNullable)
            {
                Operands = [test.Right],
                Subquery = query.Select.Build(test.Left),
            };
        }

        query.Select.Where.Add(isEqual);
        return Sql.Exists(query.Select.Build());
    }

    /// <summary>Returns the arguments of an operator. Throws if it is given a comparer, which SQL cannot use.</summary>
    public static ReadOnlyCollection<Expression> WithoutComparer(this Scope scope, MethodCallExpression call, int count)
    {
        foreach (var comparer in call.Arguments.Skip(count).Where(IsComparer))
        {
            if (!comparer.IsEvaluable() || !scope.Context.IsNull(comparer))
            {
                throw scope.Context.Refuse(
                    call,
                    "The database cannot use a comparer. Leave it out, and compare a key such as ToUpper()."
                );
            }
        }

        return call.Arguments;
    }

    public static bool HasComparer(MethodCallExpression call) =>
        call
            .Arguments.Skip(1)
            .Any(argument => IsComparer(argument) && argument is not ConstantExpression { Value: null });

    public static bool IsComparer(Expression argument) =>
        argument.Type.GetInterfaces().Prepend(argument.Type).Any(IsComparerInterface);

    private static bool IsComparerInterface(Type type)
    {
        if (!type.IsGenericType)
        {
            return false;
        }

        var definition = type.GetGenericTypeDefinition();
        return definition == typeof(IComparer<>) || definition == typeof(IEqualityComparer<>);
    }

    private static bool IsTerminal(MethodCallExpression call) =>
        Picks.IsPick(call) || Aggregates.IsAggregate(call) || call.Method.Name is "Any" or "All" or "Contains";

    private static MethodCallExpression ContainsCall(Expression source, Expression item) =>
        Expression.Call(
            typeof(Enumerable),
            "Contains",
            [QueryCalls.ElementOf(source)],
            QueryCalls.As(source, typeof(IEnumerable<>).MakeGenericType(QueryCalls.ElementOf(source))),
            QueryCalls.As(item, QueryCalls.ElementOf(source))
        );

    /// <summary>Translates <c>Any</c> and <c>All</c>.</summary>
    private static SqlExpression Quantify(this Scope scope, MethodCallExpression call)
    {
        var isAll = call.Method.Name == "All";
        var source = call.Arguments[0];
        if (call.Arguments.Count > 1)
        {
            var test = scope.LambdaAt(call, 1);
            source = QueryCalls.Where(source, element =>
                isAll ? Expression.Not(QueryCalls.Inline(test, element)) : QueryCalls.Inline(test, element)
            );
        }

        var exists = scope.AggregateOfGroup("Count", source, typeof(long)) is { } count
            ? Sql.Compare(Comparator.Greater, count, Sql.Number(0))
            : Sql.Exists(scope.Sequence(source).Select.Build());
        return isAll ? Sql.Not(exists) : exists;
    }
}
