using System.Linq.Expressions;
using System.Runtime.CompilerServices;

namespace OrmPatterns.NH.Querying;

/// <summary>Translates an expression that is a sequence, operator by operator.</summary>
internal static class Operators
{
    /// <summary>A new select of the sequence's elements. It may read the columns of the selects around it.</summary>
    public static SequenceQuery Sequence(this Scope scope, Expression source)
    {
        RuntimeHelpers.EnsureSufficientExecutionStack();
        var resolved = scope.Resolve(QueryCalls.WithoutSpan(source));
        if (resolved.IsEvaluable())
        {
            return scope.Context.IsNull(resolved) ? Nothing(resolved.Type) : scope.ListAsTable(resolved);
        }

        return resolved switch
        {
            QueryRootNode root => scope.EntitiesOf(root),
            CollectionRootNode root => scope.ElementsOf(root),
            CollectionNode collection => scope.ElementsOf(collection),
            GroupNode group => scope.Sequence(group.Elements),
            ValueNode document when JsonValues.IsSequence(document) => scope.JsonItemsOf(document),
            NullNode => Nothing(resolved.Type),
            ComponentNode set when Enums.MembersOfSet(set.Mapping) is { } members => scope.Sequence(
                Enums.AsSequence(set, members)
            ),
            ConditionalExpression choice => scope.Either(choice),
            NewArrayExpression { NodeType: ExpressionType.NewArrayInit } array => array
                .Expressions.Select(item => new SequenceQuery(new SelectBuilder(), item) { Identity = [] })
                .Aggregate((left, right) => scope.Concat(left, right, array.Type.GetElementType()!, keepsOrder: true)),
            MethodCallExpression call when QueryCalls.IsOperator(call) => scope.Apply(call),
            _ => throw scope.Context.Refuse(
                resolved,
                "It is no mapped collection and no query. Map it, or use a collection that is mapped."
            ),
        };
    }

    public static bool ChangesNothing(MethodCallExpression call) =>
        call.Method.Name
            is nameof(Enumerable.AsEnumerable)
                or nameof(Queryable.AsQueryable)
                or nameof(Enumerable.ToList)
                or nameof(Enumerable.ToArray);

    public static LambdaExpression LambdaAt(this Scope scope, MethodCallExpression call, int index) =>
        QueryCalls.AsLambda(call.Arguments[index])
        ?? throw scope.Context.Refuse(
            call.Arguments[index],
            "It is a compiled delegate. Write the lambda in place, or keep it as an Expression."
        );

    /// <summary>Makes the select a derived table, so that what follows applies to its result.</summary>
    public static DerivedTable Nest(this Scope scope, SequenceQuery query)
    {
        var table = query.Nest(scope.Context.Names.Alias());
        var outer = new SelectBuilder();
        outer.Add(table.Alias, () => new SqlJoin(table.Build()));
        query.ContinueIn(outer);
        return table;
    }

    public static void NestIfPaged(this Scope scope, SequenceQuery query)
    {
        if (query.Select.IsPaged)
        {
            scope.Nest(query);
        }
    }

    /// <summary>
    /// Nests a select before it is grouped or numbered. PostgreSQL cannot lock in a select that does either.
    /// </summary>
    public static void NestIfPagedOrLocked(this Scope scope, SequenceQuery query)
    {
        if (query.Select.IsPaged || scope.Context.Locks.Keys.Any(query.Select.Binds))
        {
            scope.Nest(query);
        }
    }

    public static SequenceQuery Where(this Scope scope, SequenceQuery query, Func<Expression, Expression> test)
    {
        scope.NestIfPaged(query);
        query.Select.Where.Add(scope.Inside(query).ToCondition(test(query.Element)));
        return query;
    }

    /// <summary>The body of a lambda of the element, or of the element and its index.</summary>
    public static Expression BodyOf(this Scope scope, LambdaExpression lambda, SequenceQuery query)
    {
        if (lambda.Parameters.Count == 1)
        {
            return QueryCalls.Inline(lambda, query.Element);
        }

        var index = scope.IndexOf(query);
        return QueryCalls.Inline(lambda, query.Element, index);
    }

    /// <summary>An empty sequence of the given sequence type.</summary>
    public static SequenceQuery Nothing(Type sequence)
    {
        var select = new SelectBuilder();
        select.Where.Add(Sql.False);
        return new SequenceQuery(select, new NullNode(QueryCalls.TryElementOf(sequence) ?? typeof(object)))
        {
            Identity = [],
        };
    }

    /// <summary>A conditional of two sequences, as the union of each branch filtered by its condition.</summary>
    private static SequenceQuery Either(this Scope scope, ConditionalExpression choice)
    {
        var branches = new[]
        {
            (Source: choice.IfTrue, choice.Test),
            (Source: choice.IfFalse, Test: Expression.Not(choice.Test)),
        }
            .Where(branch => !scope.IsNullValue(scope.Resolve(branch.Source)))
            .Select(branch => scope.Where(scope.Sequence(branch.Source), _ => branch.Test))
            .DefaultIfEmpty(Nothing(choice.Type));
        return branches.Aggregate(
            (left, right) => scope.Concat(left, right, QueryCalls.ElementOf(choice), keepsOrder: true)
        );
    }

    private static SequenceQuery Apply(this Scope scope, MethodCallExpression call)
    {
        // Messages quote the outermost operator that has a lambda of the user's in it.
        var context = scope.Context;
        var outerOperator = context.Operator;
        if (!RowNode.IsIn(call))
        {
            context.Operator = call;
        }

        scope.WithoutComparer(call, count: 1);
        var query = scope.ApplyRowOperator(call)
            ?? scope.ApplyOrderOperator(call)
            ?? scope.ApplyJoin(call)
            ?? scope.ApplyGrouping(call)
            ?? scope.ApplySetOperator(call)
            ?? scope.ApplyLoadingOperator(call)
            ?? scope.ApplyTreeOperator(call)
            ?? throw context.Refuse(call, $"SQL has nothing like {call.Method.Name}.");
        context.Operator = outerOperator;
        return query;
    }

    /// <summary>The operators that look at one element at a time.</summary>
    private static SequenceQuery? ApplyRowOperator(this Scope scope, MethodCallExpression call)
    {
        var source = call.Arguments[0];
        var type = QueryCalls.TryElementOf(call.Type)!;
        switch (call.Method.Name)
        {
            case var _ when ChangesNothing(call):
                return scope.Sequence(source);
            case nameof(Queryable.Where):
                var filtered = scope.Sequence(source);
                scope.NestIfPaged(filtered);
                var test = scope.BodyOf(scope.LambdaAt(call, 1), filtered);
                return scope.Where(filtered, _ => test);
            case nameof(Queryable.Select):
                var selected = scope.Sequence(source);
                selected.Element = QueryCalls.As(scope.BodyOf(scope.LambdaAt(call, 1), selected), type);
                return selected;
            case nameof(Queryable.Index):
                var indexed = scope.Sequence(source);
                var index = scope.IndexOf(indexed);
                indexed.Element = Expression.New(
                    type.GetConstructors()[0],
                    index,
                    QueryCalls.As(indexed.Element, type.GetGenericArguments()[1])
                );
                return indexed;
            case nameof(Queryable.OfType)
                when scope.Resolve(source) is QueryRootNode root && scope.IsMappedBelow(root, type):
                return scope.EntitiesOf(new QueryRootNode(type, type.FullName!));
            case nameof(Queryable.OfType):
                return Cast(scope.Where(scope.Sequence(source), element => Expression.TypeIs(element, type)), type);
            case nameof(Queryable.Cast):
                return Cast(scope.Sequence(source), type);
            default:
                return null;
        }
    }

    private static bool IsMappedBelow(this Scope scope, QueryRootNode root, Type type) =>
        root.EntityName == root.Element.FullName
        && type.IsSubclassOf(root.Element)
        && EntityModel.Find(scope.Context.Factory, type) is not null;

    private static SequenceQuery Cast(SequenceQuery query, Type type)
    {
        if (query.Element.Type != type)
        {
            query.Element = Expression.Convert(QueryCalls.Boxed(query.Element), type);
        }

        return query;
    }
}
