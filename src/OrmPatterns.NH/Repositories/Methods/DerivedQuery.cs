using System.Collections.Concurrent;
using System.Linq.Expressions;
using NHibernate;
using NHibernate.Engine;
using OrmPatterns.NH.Generated;
using OrmPatterns.NH.Querying;

namespace OrmPatterns.NH.Repositories;

/// <summary>A query from a method's name. It is one LINQ expression for each sort and fetch plan that its calls give.</summary>
internal sealed class DerivedQuery : BoundMethod
{
    // Clients choose the sorts, so the cache of expressions needs a limit.
    private const int MaxQueries = 256;

    private readonly QueryMethod _method;
    private readonly Condition[][] _groups;
    private readonly Ordering _order;
    private readonly PropertyPath[]? _columns;
    private readonly ConcurrentDictionary<
        (ResultKind ResultKind, bool HasCursor, string Fetch, string Sort),
        CompiledQuery
    > _queries = new();

    public DerivedQuery(EntityModel entity, QueryMethod method)
        : base(entity)
    {
        _method = method;
        _groups = [.. method.Groups.Select(group => group.Select(text => new Condition(entity, text)).ToArray())];
        _order = method.Order.Aggregate(Ordering.None, (order, key) =>
            order.Then(entity.Path(key.Path), key.Descending)
        );
        _columns = method.Create is null ? null : Array.ConvertAll(method.Columns, entity.Path);
        _ = FetchTree.Of(entity, method.FetchPaths);
        if (Array.Find(_columns ?? [], path => path.HasManyValues) is { } many)
        {
            throw new QueryException($"{entity.Name}.{many} has many values, so it cannot be a column of a record.");
        }

        if (method.ViewLambda is not null)
        {
            QueryCompiler.Check(entity.Factory, QueryCalls.Select(entity.Root, ResultOf));
        }
    }

    public override RowQuery Rows(ISessionImplementor session, CallValues call, ResultKind wanted) =>
        Rows(session, call, wanted, hasCursor: false);

    public (RowQuery Rows, Ordering Order) Keyset(ISessionImplementor session, CallValues call, string? cursor)
    {
        var order = StableOrder(call.Sort);
        if (cursor is not null)
        {
            call = call with { Arguments = [.. call.Arguments, .. order.ReadCursor(cursor)] };
        }

        return (Rows(session, call, ResultKind.Keyset, cursor is not null), order);
    }

    private static ArgumentNode Argument(int index, Type type, Func<object?, object?> convert)
    {
        Func<QueryArguments, object?> read = call => convert(call.Values[index]);

        // A list may be a lazy sequence, so it is read only once in a call.
        return new ArgumentNode(type == typeof(List<object>) ? QueryValue.Once(read) : QueryValue.Of(read), type);
    }

    private LinqRowSource Rows(ISessionImplementor session, CallValues call, ResultKind wanted, bool hasCursor)
    {
        var key = (
            wanted,
            hasCursor,
            string.Join(',', call.FetchPaths),
            call.Sort.Keys.Length == 0 ? "" : call.Sort.ToString()
        );
        if (!_queries.TryGetValue(key, out var query))
        {
            query = new CompiledQuery(Entity.Factory, Compose(call, wanted, hasCursor));
            if (_queries.Count >= MaxQueries)
            {
                _queries.Clear();
            }

            _queries[key] = query;
        }

        var returnsResults = wanted is not (ResultKind.Count or ResultKind.Existence);
        return new LinqRowSource(_method.Name, query, new QueryArguments(session, call.Arguments), QueryOptions.None)
        {
            Lock =
                returnsResults && !_method.SkipsLocked && _method.LockMode is { } mode
                    ? new EntityLock(Entity, mode)
                    : null,
            Top = returnsResults ? _method.MaxResults : null,
        };
    }

    private Ordering StableOrder(Sort sort)
    {
        var order = _order.Then(Entity, sort);
        return order.StableBy(_method.IsDistinct && _columns is not null ? _columns : [Entity.Id]);
    }

    /// <summary>Builds the LINQ expression of the method for one sort and fetch plan.</summary>
    private Expression Compose(CallValues call, ResultKind wanted, bool hasCursor)
    {
        var source = Predicates.Where(Entity.Root, _groups, Argument);
        if (wanted is ResultKind.Count or ResultKind.Existence)
        {
            return QueryCalls.Call(
                source,
                wanted == ResultKind.Count ? nameof(Queryable.LongCount) : nameof(Queryable.Any)
            );
        }

        // Pages, the first few results and sorted lists all get an order without ties, so that they are the same each
        // time.
        var isOrdered =
            wanted != ResultKind.Results
            || _method.MaxResults is not null
            || _order.Keys.Count + call.Sort.Keys.Length > 0;
        var order = isOrdered ? StableOrder(call.Sort) : Ordering.None;
        if (hasCursor)
        {
            var first = call.Arguments.Length - order.Keys.Count;
            source = order.After(source, (i, type) => CompiledQuery.Argument(first + i, type));
        }

        source = WithFetchAndLock(source, call);
        source = wanted == ResultKind.Keyset ? order.ApplyForKeyset(source) : order.Apply(source);
        if (_method.IsDistinct && _columns is not null)
        {
            return Distinct(source, order, withKeys: wanted == ResultKind.Keyset);
        }

        return wanted == ResultKind.Keyset ? order.WithKeys(source, ResultOf) : QueryCalls.Select(source, ResultOf);
    }

    private Expression WithFetchAndLock(Expression source, CallValues call)
    {
        var paths = _method.FetchPaths.Union(call.FetchPaths).ToList();
        if (_method.Result is null && paths.Count > 0)
        {
            source = QueryMarkers.Operator(
                nameof(QueryMarkers.With),
                source,
                Expression.Constant(string.Join(',', paths))
            );
        }

        if (_method.SkipsLocked)
        {
            return QueryMarkers.Operator(nameof(QueryMarkers.SkipLocked), source);
        }

        return _method.LockMode is { } mode
            ? QueryMarkers.Operator(nameof(QueryMarkers.LockRows), source, Expression.Constant(mode))
            : source;
    }

    private Expression ResultOf(Expression row)
    {
        if (_method.ViewLambda is { } view)
        {
            return QueryMarkers.AsView(QueryCalls.Inline(view, row));
        }

        return _columns is null ? row : Record(_columns.Select(path => path.On(row)));
    }

    private MethodCallExpression Record(IEnumerable<Expression> columns)
    {
        var create = _method.Create!;
        var reader = new RecordReader(
            row => create(new ResultRow(_method, row)),
            values => create(new ResultRow(_method, values))
        );
        return QueryMarkers.Call(nameof(QueryMarkers.Record), Expression.Constant(reader), QueryCalls.Row(columns));
    }

    private Expression Distinct(Expression source, Ordering order, bool withKeys)
    {
        var shown = _columns!.SelectMany(column => column.Leaves).Select(leaf => leaf.ToString()).ToHashSet();
        if (order.Keys.Find(key => !shown.Contains(key.Leaf.ToString())).Leaf is { } hidden)
        {
            throw new InvalidSearchException(
                hidden.ToString(),
                "is not among the distinct values, so they cannot be sorted by it."
            );
        }

        var values = QueryCalls.Select(source, row =>
            QueryCalls.Row(_columns!.Concat(order.Keys.Select(key => key.Leaf)).Select(path => path.On(row)))
        );
        return QueryCalls.Select(QueryCalls.Call(values, nameof(Queryable.Distinct)), row =>
        {
            var parts = Enumerable
                .Range(0, _columns!.Length + order.Keys.Count)
                .Select(i => (Expression)Expression.ArrayIndex(row, Expression.Constant(i)))
                .ToList();
            var record = Record(parts.Take(_columns.Length));
            return withKeys ? QueryCalls.Row([record, .. parts.Skip(_columns.Length)]) : record;
        });
    }
}
