using System.Linq.Expressions;

namespace OrmPatterns.NH.Querying;

/// <summary>A query over one entity, taken apart: its rows, their order, and what is returned of each.</summary>
internal sealed record QueryParts(EntityModel Entity, Expression Source)
{
    public Ordering Order { get; init; } = Ordering.None;

    /// <summary>The values to select from a row. Without it, the entity is the result.</summary>
    public Func<Expression, IEnumerable<Expression>>? Columns { get; init; }

    public FetchTree? Fetch { get; init; }

    /// <summary>For a query of distinct values, the members that it selects. They identify a result, as the id otherwise does.</summary>
    public IReadOnlyList<PropertyPath>? DistinctBy { get; init; }

    public QueryParts Stable()
    {
        var selected = DistinctBy?.SelectMany(path => path.Leaves).Select(leaf => leaf.ToString()).ToList();
        return selected is not null && Order.Keys.Find(key => !selected.Contains(key.Leaf.ToString())).Leaf is { } other
            ? throw new InvalidSearchException(
                other.ToString(),
                "is not among the distinct values that the query returns, so it cannot be sorted by."
            )
            : this with
            {
                Order = Order.StableBy(DistinctBy ?? [Entity.Id]),
            };
    }

    /// <summary>With columns or keys, each row is an array: the columns or else the entity and its references, and then the keys.</summary>
    public Expression Compose(bool withKeys)
    {
        var query = Order.Apply(Source);
        query =
            Columns is null && !withKeys
                ? Fetch?.Join(query) ?? query
                : QueryCalls.Select(query, row =>
                    QueryCalls.Row([
                        .. Columns?.Invoke(row) ?? Fetch?.References(row).Prepend(row) ?? [row],
                        .. withKeys ? Order.Keys.Select(key => SqlOperators.Value(key.Leaf.On(row))) : [],
                    ])
                );
        return DistinctBy is null ? query : QueryCalls.Call(query, nameof(Queryable.Distinct));
    }
}
