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
        if (_calls.FindLastIndex(TreeOperators.IsTreeOperator) is >= 0 and var tree)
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
        var order = Ordering.None.Then(entity, sort).StableBy([entity.Id]);
        var sorted = order.Apply(source, isSorted: _calls.Exists(QueryCalls.IsSort));
        return Of(QueryMarkers.Operator(nameof(QueryMarkers.Stable), QueryCalls.Rebuild(sorted, last)));
    }

    public (RowQuery Rows, Ordering Order) Keyset(KeysetRequest request)
    {
        var (entity, source, last) = Split("A keyset page");
        var order = Ordering.None;
        foreach (var call in _calls.Where(QueryCalls.IsSort))
        {
            var path = MemberPaths.TryOf(QueryCalls.LambdaOf(call)!) is { } names ? entity.TryPath(names) : null;
            if (path is null)
            {
                throw new QueryException("A keyset page can be sorted by mapped members only, not by an expression.");
            }

            var before = call.Method.Name.StartsWith("Then", StringComparison.Ordinal) ? order : Ordering.None;
            order = before.Then(path, descending: call.Method.Name.EndsWith("Descending", StringComparison.Ordinal));
        }

        order = order.Then(entity, request.Sort).StableBy([entity.Id]);
        if (request.Cursor is { } cursor)
        {
            var keys = order.ReadCursor(cursor);
            source = order.After(source, (i, type) => Expression.Constant(keys[i], type));
        }

        var selector = last is [var select] ? QueryCalls.LambdaOf(select) : null;
        var withKeys = order.WithKeys(order.Apply(source), row =>
            selector is null ? row : QueryCalls.Inline(selector, row)
        );
        return (Of(withKeys), order);
    }

    private static bool KeepsEntities(MethodCallExpression call) =>
        QueryCalls.IsSort(call)
        || call.Method.Name
            is nameof(Queryable.Where)
                or nameof(QueryMarkers.With)
                or nameof(QueryMarkers.SkipLocked)
                or nameof(LinqExtensionMethods.WithLock)
        || call.Method.DeclaringType == typeof(EagerFetchingExtensionMethods);

    /// <summary>A query that filters and sorts one entity, and its last <c>Select</c> if it has one.</summary>
    private (EntityModel Entity, Expression Source, List<MethodCallExpression> Last) Split(string feature)
    {
        var count = _calls is [.., { Method.Name: nameof(Queryable.Select) }] ? _calls.Count - 1 : _calls.Count;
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
