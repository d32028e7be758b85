using System.Collections.ObjectModel;
using System.Linq.Expressions;

namespace OrmPatterns.NH.Querying;

/// <summary>Makes the elements of a list the kind of collection that a result declares.</summary>
internal static class Lists
{
    /// <summary>
    /// Converts the elements to the collection type. Returns null if the type has no constructor for them.
    /// </summary>
    /// <param name="elements">The elements.</param>
    /// <param name="type">What the result declares.</param>
    /// <param name="isReadOnly">Whether a plain sequence is a read-only one, as in NHibernate's LINQ.</param>
    public static Expression? Convert(Expression elements, Type type, bool isReadOnly = true)
    {
        var element = QueryCalls.ElementOf(elements);
        var list = QueryCalls.Call(elements, nameof(Enumerable.ToList));
        if (
            (isReadOnly && type == typeof(IEnumerable<>).MakeGenericType(element))
            || type == typeof(ReadOnlyCollection<>).MakeGenericType(element)
        )
        {
            return Expression.Call(list, nameof(List<>.AsReadOnly), null);
        }

        if (list.Type.IsAssignableTo(type))
        {
            return list;
        }

        if (type.IsArray)
        {
            return QueryCalls.Call(elements, nameof(Enumerable.ToArray));
        }

        if (type.IsAssignableTo(typeof(IQueryable)))
        {
            return Expression.Convert(
                Expression.Call(typeof(Queryable), nameof(Queryable.AsQueryable), [element], list),
                type
            );
        }

        if (type == typeof(IOrderedEnumerable<>).MakeGenericType(element))
        {
            return QueryCalls.Sort(list, _ => Expression.Constant(0), descending: false, isFirst: true);
        }

        Type[] candidates =
            element.IsGenericType && element.GetGenericTypeDefinition() == typeof(KeyValuePair<,>)
                ? [typeof(Dictionary<,>).MakeGenericType(element.GetGenericArguments()), type]
                : [typeof(HashSet<>).MakeGenericType(element), type];
        var constructor = Array
            .Find(candidates, candidate => candidate.IsAssignableTo(type))
            ?.GetConstructor([typeof(IEnumerable<>).MakeGenericType(element)]);
        return constructor is null ? null : Expression.New(constructor, elements);
    }
}

/// <summary>A whole group as a result.</summary>
internal sealed class Group<TKey, TElement>(TKey key, List<TElement> elements)
    : ReadOnlyCollection<TElement>(elements),
        IGrouping<TKey, TElement>
{
    public TKey Key { get; } = key;
}
