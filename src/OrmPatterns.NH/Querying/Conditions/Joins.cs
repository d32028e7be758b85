using System.Linq.Expressions;

namespace OrmPatterns.NH.Querying;

/// <summary>Queries of pairs: an entity, and something that it leads to.</summary>
internal static class Joins
{
    public static Expression Owner(Expression pair) => Expression.Property(pair, "Key");

    public static Expression Item(Expression pair) => Expression.Property(pair, "Value");

    /// <summary>One pair for each element of a collection.</summary>
    public static Expression Each(
        Expression source,
        Func<Expression, Expression> collection,
        Type element,
        Func<Expression, Expression>? owner = null
    )
    {
        var row = Expression.Parameter(QueryCalls.ElementOf(source), "row");
        var item = Expression.Parameter(element, "item");
        var items = Expression.Lambda(
            typeof(Func<,>).MakeGenericType(row.Type, typeof(IEnumerable<>).MakeGenericType(element)),
            collection(row),
            row
        );
        var first = owner?.Invoke(row) ?? row;
        var type = typeof(KeyValuePair<,>).MakeGenericType(first.Type, element);
        var pair = Expression.Lambda(
            Expression.New(
                type.GetConstructors()[0],
                [first, item],
                type.GetProperty("Key")!,
                type.GetProperty("Value")!
            ),
            row,
            item
        );
        return Expression.Call(
            typeof(Queryable),
            nameof(Queryable.SelectMany),
            [row.Type, element, type],
            source,
            Expression.Quote(items),
            Expression.Quote(pair)
        );
    }

    /// <summary>Follows the first steps of a path, through any collections. The functions read the entity, and what was reached, from a row.</summary>
    public static (Expression Query, Func<Expression, Expression> Root, Func<Expression, Expression> Reached) Follow(
        Expression source,
        IEnumerable<PathStep> steps,
        Func<Expression, Expression>? start = null
    )
    {
        Func<Expression, Expression> root = row => row;
        var reached = start ?? root;
        foreach (var step in steps)
        {
            var before = reached;
            reached = row => step.On(before(row));
            if (step.IsCollection)
            {
                source = Each(source, reached, step.ElementType, root);
                root = Owner;
                reached = Item;
            }
        }

        return (source, root, reached);
    }
}
