using System.Linq.Expressions;
using NHibernate;
using NHibernate.Linq;
using OrmPatterns.NH.Mapping;

namespace OrmPatterns.NH.Querying;

/// <summary>A user's LINQ query, made ready for the executor.</summary>
internal sealed class UserQuery
{
    private readonly Expression _query;
    private readonly Expression _root;
    private readonly List<MethodCallExpression> _calls;

    public UserQuery(IQueryable source)
    {
        Provider = LinqProvider.Of(source);
        _query = source.Expression;
        (_root, _calls) = QueryCalls.Chain(_query);

        // The operators before a tree only choose where it starts.
        var tree = _calls.FindLastIndex(QueryCalls.IsTreeOperator);
        if (tree >= 0)
        {
            _root = _calls[tree];
            _calls.RemoveRange(0, tree + 1);
        }
    }

    public LinqProvider Provider { get; }

    /// <summary>The query as it is.</summary>
    public RowQuery Rows() => Of(_query);

    /// <summary>The query in an order that leaves no ties, so that its pages neither repeat nor skip a row.</summary>
    public RowQuery Pages(Sort sort)
    {
        if (sort.Keys.Length == 0)
        {
            return Of(QueryMarkers.Operator(nameof(QueryMarkers.Stable), _query));
        }

        var (entity, source, last) = Split("A sort in the page request");
        var requested = Ordering.None.Then(entity, sort);
        var ownSorts = OwnSorts();
        var sorted = IsRanked(ownSorts)
            ? ownSorts.Aggregate(requested.Apply(source), ThenBy)
            : requested.StableBy([entity.Id]).Apply(source, isSorted: ownSorts.Count > 0);
        return Of(QueryMarkers.Operator(nameof(QueryMarkers.Stable), QueryCalls.Rebuild(sorted, last)));
    }

    public (RowQuery Rows, Ordering Order) Keyset(KeysetRequest request)
    {
        var (entity, source, last) = Split("A keyset page");
        var order = Ordering.None;
        var ownSorts = OwnSorts();
        var replacesRank = IsRanked(ownSorts) && request.Sort.Keys.Length > 0;
        foreach (var call in replacesRank ? [] : ownSorts)
        {
            var path = MemberPaths.TryOf(QueryCalls.LambdaOf(call)!) is { } names ? entity.TryPath(names) : null;
            if (path is null || SortsByNumber(QueryCalls.LambdaOf(call)!, path))
            {
                throw new QueryException("A keyset page can be sorted by mapped members only, not by an expression.");
            }

            order = order.Then(path, IsDescending(call));
        }

        order = order.Then(entity, request.Sort).StableBy([entity.Id]);
        if (request.Cursor is { } cursor)
        {
            var keys = order.ReadCursor(cursor);
            source = order.After(source, (i, type) => Expression.Constant(keys[i], type));
        }

        var selector = last is [var select] ? QueryCalls.LambdaOf(select) : null;
        var withKeys = order.WithKeys(order.ApplyForKeyset(source), row =>
            selector is null ? row : QueryCalls.Inline(selector, row)
        );
        return (Of(withKeys), order);
    }

    private static bool IsDescending(MethodCallExpression sort) =>
        sort.Method.Name.EndsWith("Descending", StringComparison.Ordinal);

    /// <summary>Whether the key casts an enum that is stored by name, so that its order is not that of the column.</summary>
    private static bool SortsByNumber(LambdaExpression key, PropertyPath path) =>
        path.Element is NHibernate.Type.EnumStringType && Numbers.IsNumber(key.ReturnType);

    /// <summary>Whether the order is that of a keyword search, which yields to a sort in a page request.</summary>
    private static bool IsRanked(List<MethodCallExpression> sorts) =>
        sorts is [var first, ..]
        && QueryCalls.LambdaOf(first)!.Body
            is MethodCallExpression { Arguments: [ConstantExpression { Value: EntityFunction { IsRank: true } }, ..] };

    private static Expression ThenBy(Expression source, MethodCallExpression sort) =>
        QueryCalls.Sort(
            source,
            row => QueryCalls.Inline(QueryCalls.LambdaOf(sort)!, row),
            IsDescending(sort),
            isFirst: false
        );

    private static bool KeepsEntities(MethodCallExpression call) =>
        QueryCalls.IsSort(call)
        || call.Method.Name
            is nameof(Queryable.Where)
                or nameof(QueryMarkers.With)
                or nameof(QueryMarkers.SkipLocked)
                or nameof(LinqExtensionMethods.WithLock)
        || call.Method.DeclaringType == typeof(EagerFetchingExtensionMethods);

    /// <summary>The query's last <c>OrderBy</c>, and the <c>ThenBy</c> calls after it.</summary>
    private List<MethodCallExpression> OwnSorts()
    {
        var sorts = _calls.FindAll(QueryCalls.IsSort);
        var first = sorts.FindLastIndex(sort =>
            sort.Method.Name.StartsWith(nameof(Queryable.OrderBy), StringComparison.Ordinal)
        );
        return sorts[Math.Max(first, 0)..];
    }

    /// <summary>A query that filters and sorts one entity, and its last <c>Select</c> if it has one.</summary>
    private (EntityModel Entity, Expression Source, List<MethodCallExpression> Last) Split(string feature)
    {
        var count =
            _calls is [.., { Method.Name: nameof(Queryable.Select) } select]
            && QueryCalls.LambdaOf(select)!.Parameters.Count == 1
                ? _calls.Count - 1
                : _calls.Count;
        var source = count == 0 ? _root : _calls[count - 1];
        if (
            !_calls.Take(count).All(KeepsEntities)
            || EntityModel.Find(Provider.Session.Factory, QueryCalls.ElementOf(_root)) is not { } entity
        )
        {
            throw new QueryException(
                $"{feature} needs a query of one entity with only Where, OrderBy, a fetch plan and a last Select. Sort it yourself, and use numbered pages."
            );
        }

        return (entity, source, _calls[count..]);
    }

    private LinqRowSource Of(Expression expression)
    {
        var (query, arguments) = Provider.Compile(expression);
        return new LinqRowSource("The query", query, arguments, Provider.Options);
    }
}
