using System.Collections;
using System.Linq.Expressions;
using NHibernate;
using OrmPatterns.NH.Mapping;

namespace OrmPatterns.NH.Querying;

/// <summary>A user's LINQ query, made ready for the executor.</summary>
internal sealed class UserQuery
{
    private const string Name = "The query";

    private readonly Expression _query;
    private readonly FetchTree? _fetch;
    private readonly EntityModel? _entity;

    // A plain query filters and sorts one entity, and may then select from it.
    private readonly bool _isPlain;
    private readonly Expression _root;
    private readonly List<MethodCallExpression> _calls;
    private readonly MethodCallExpression? _select;

    public UserQuery(IQueryable source)
    {
        Provider = ProviderOf(source);
        (_query, _fetch) = FetchRequests.Extract(source.Expression, Provider.Session.Factory, isPaged: true);
        (_root, _calls) = QueryCalls.Chain(_query);
        _entity = EntityModel.Find(Provider.Session.Factory, QueryCalls.ElementOf(_root));
        _select = _calls is [.., { Method.Name: nameof(Queryable.Select) } last] ? last : null;
        _isPlain =
            _entity is not null
            && _calls.TrueForAll(call =>
                call == _select
                || call.Method.Name == nameof(Queryable.Where)
                || QueryCalls.IsSort(call)
                || IsFetch(call)
            );
    }

    public GuardedQueryProvider Provider { get; }

    public static GuardedQueryProvider ProviderOf(IQueryable source)
    {
        ArgumentNullException.ThrowIfNull(source);
        return source.Provider as GuardedQueryProvider
            ?? throw new ArgumentException(
                "This needs a query from a repository or session of OrmPatterns.NH.",
                nameof(source)
            );
    }

    /// <summary>The query as it is.</summary>
    public RowQuery Rows() => Of(_fetch is null ? _query : _fetch.Join(_query));

    /// <summary>The query in an order that leaves no ties, so that its pages neither repeat nor skip a row.</summary>
    public RowQuery Pages(Sort sort)
    {
        if (_calls.Exists(call => call.Method.Name is nameof(Queryable.Take) or nameof(Queryable.Skip)))
        {
            throw new QueryException("A query that is paged must not have its own Take or Skip. Remove them.");
        }

        RefuseLists();
        if (!_isPlain)
        {
            return sort.Keys.Length == 0
                ? Rows() with
                {
                    LastSortKeys = text => text.AllColumns,
                }
                : throw NotPlain("A sort in the page request");
        }

        var sorts = _calls.FindAll(QueryCalls.IsSort);
        var sorted = QueryCalls.Rebuild(
            _root,
            _calls.Where(call => call.Method.Name == nameof(Queryable.Where)).Concat(sorts)
        );
        var rest = Ordering.None.Then(_entity!, sort).StableBy([_entity!.Id]).Apply(sorted, isSorted: sorts.Count > 0);
        var query = QueryCalls.Rebuild(rest, _calls.Where(call => call == _select || IsFetch(call)));
        return Of(_fetch is null ? query : _fetch.Join(query));
    }

    public (RowQuery Rows, Ordering Order) Keyset(KeysetRequest request)
    {
        RefuseLists();
        var order = Ordering.None;
        foreach (var call in _isPlain ? _calls.Where(QueryCalls.IsSort) : throw NotPlain("A keyset page"))
        {
            var path = MemberPaths.TryOf(QueryCalls.LambdaOf(call)!) is { } names ? _entity!.TryPath(names) : null;
            order = (call.Method.Name.StartsWith("Then", StringComparison.Ordinal) ? order : Ordering.None).Then(
                path
                    ?? throw new QueryException(
                        "A keyset page can be sorted by mapped members only, not by an expression."
                    ),
                descending: call.Method.Name.EndsWith("Descending", StringComparison.Ordinal)
            );
        }

        order = order.Then(_entity!, request.Sort).StableBy([_entity!.Id]);
        var source = QueryCalls.Rebuild(_root, _calls.Where(call => call.Method.Name == nameof(Queryable.Where)));
        source = request.Cursor is { } cursor
            ? order.After(source, new Slots(order.ReadCursor(cursor), isKept: false), first: 0)
            : source;
        var selector = _select is null ? null : QueryCalls.LambdaOf(_select);
        var parts = new QueryParts(_entity, source)
        {
            Order = order,
            Fetch = _fetch,
            Columns = selector is null ? null : row => [QueryCalls.Inline(selector, row)],
        };
        return (Of(parts.Compose(withKeys: true)) with { Convert = row => ((object?[])row!)[0] }, order);
    }

    private static bool IsFetch(MethodCallExpression call) =>
        call.Method.DeclaringType == typeof(NHibernate.Linq.EagerFetchingExtensionMethods);

    private static QueryException NotPlain(string what) =>
        new(
            $"{what} needs a query of one entity with only Where, OrderBy, a fetch plan and a last Select. Sort it yourself, and use numbered pages."
        );

    // NHibernate joins a list that is selected, so a limit would count its elements.
    private void RefuseLists()
    {
        if (
            _select is not null
            && QueryCalls.LambdaOf(_select) is { } selector
            && HasList(selector.Body, selector.Parameters[0])
        )
        {
            throw new QueryException("A Select with a list in it cannot be paged. Use AsView in its place.");
        }
    }

    private bool HasList(Expression value, ParameterExpression row) =>
        value switch
        {
            NewExpression record => record.Arguments.Any(argument => HasList(argument, row)),
            MemberInitExpression record => HasList(record.NewExpression, row)
                || record.Bindings.OfType<MemberAssignment>().Any(member => HasList(member.Expression, row)),
            UnaryExpression cast => HasList(cast.Operand, row),
            MethodCallExpression call => call.Method.DeclaringType == typeof(Enumerable)
                && call.Type != typeof(string)
                && call.Type.IsAssignableTo(typeof(IEnumerable))
                && QueryCalls.Uses(call, row),
            _ => MemberPaths.TryOf(value, row) is { Length: > 0 } names
                && _entity?.TryPath(names) is { EndsInCollection: true },
        };

    private RowQuery Of(Expression query) => new(Name, session => Provider.Prepare(session, query)) { Fetch = _fetch };
}
