using System.Linq.Expressions;
using OrmPatterns.NH.Querying;

namespace OrmPatterns.NH;

/// <summary>Queries over entities that refer to a parent of their own class. Each is one statement, and ends on cycles.</summary>
public static class TreeExtensions
{
    /// <summary>The children of these entities, their children, and so on. A row that a filter hides ends its branch.</summary>
    /// <param name="source">Where to start. An entity is not its own descendant.</param>
    /// <param name="parent">The mapped reference to the parent.</param>
    /// <param name="depth">How many levels to go down. Null for all.</param>
    [TreeOperator]
    public static IQueryable<T> Descendants<T>(
        this IQueryable<T> source,
        Expression<Func<T, T?>> parent,
        int? depth = null
    )
        where T : class => Walk(nameof(Descendants), source, parent, depth);

    /// <summary>The parents of these entities, their parents, and so on. A row that a filter hides ends the way up.</summary>
    /// <param name="source">Where to start. An entity is not its own ancestor.</param>
    /// <param name="parent">The mapped reference to the parent.</param>
    /// <param name="depth">How many levels to go up. Null for all.</param>
    [TreeOperator]
    public static IQueryable<T> Ancestors<T>(
        this IQueryable<T> source,
        Expression<Func<T, T?>> parent,
        int? depth = null
    )
        where T : class => Walk(nameof(Ancestors), source, parent, depth);

    private static IQueryable<T> Walk<T>(string direction, IQueryable<T> source, LambdaExpression parent, int? depth)
    {
        ArgumentNullException.ThrowIfNull(parent);
        ArgumentOutOfRangeException.ThrowIfNegative(depth ?? 0, nameof(depth));
        var provider = LinqProvider.Of(source);
        return provider.CreateQuery<T>(
            Expression.Call(
                typeof(TreeExtensions),
                direction,
                [typeof(T)],
                source.Expression,
                Expression.Quote(parent),
                Expression.Constant(depth, typeof(int?))
            )
        );
    }
}
