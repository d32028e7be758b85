using NHibernate.Engine;

namespace OrmPatterns.NH.Querying;

/// <summary>Which rows of a result a call wants.</summary>
/// <param name="Offset">How many to skip.</param>
/// <param name="Limit">The most to read.</param>
/// <param name="CountsAll">Whether it wants the number of all rows too.</param>
/// <param name="IsStreamed">Whether it reads them in chunks, so that each result must be one row.</param>
internal readonly record struct RowRange(int Offset, int? Limit, bool CountsAll = false, bool IsStreamed = false)
{
    public static RowRange CountOnly => new(0, Limit: 0, CountsAll: true);

    public static RowRange Stream => new(0, Limit: null, IsStreamed: true);

    /// <summary>The facts about the range that change the SQL, as bits. Ranges with equal bits share a plan.</summary>
    public int Shape =>
        (Offset > 0 ? 1 : 0)
        | (Limit is null ? 0 : 2)
        | (CountsAll ? 4 : 0)
        | (Limit == 0 ? 8 : 0)
        | (IsStreamed ? 16 : 0);
}

/// <summary>All that differs between two calls of one compiled query.</summary>
internal sealed class QueryArguments(ISessionImplementor session, object?[] values, RowRange range = default)
{
    private Dictionary<QueryValue, object?>? _evaluated;

    public ISessionImplementor Session { get; } = session;

    /// <summary>The constants of the expression, or the arguments of a repository method.</summary>
    public object?[] Values { get; } = values;

    public RowRange Range { get; } = range;

    /// <summary>For a look-up by id: the id that the entity gets, even if the stored one differs, as in case.</summary>
    public object? AskedId { get; init; }

    /// <summary>For a load of collections: their keys. One that has no row is loaded as empty.</summary>
    public object[]? CollectionKeys { get; init; }

    public bool TryGet(QueryValue value, out object? result)
    {
        result = null;
        return _evaluated?.TryGetValue(value, out result) == true;
    }

    public void Set(QueryValue value, object? result)
    {
        _evaluated ??= [];
        _evaluated[value] = result;
    }

    /// <summary>The same call for other rows or another session. What has been evaluated is not evaluated again.</summary>
    public QueryArguments With(ISessionImplementor other, RowRange otherRange)
    {
        if (other == Session && otherRange == Range)
        {
            return this;
        }

        _evaluated ??= [];
        return new QueryArguments(other, Values, otherRange) { _evaluated = _evaluated };
    }
}
