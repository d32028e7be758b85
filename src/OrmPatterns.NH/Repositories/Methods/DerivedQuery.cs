using System.Collections.Concurrent;
using System.Linq.Expressions;
using System.Text;
using NHibernate;
using OrmPatterns.NH.Generated;
using OrmPatterns.NH.Querying;

namespace OrmPatterns.NH.Repositories;

/// <summary>A query from a method's name. It is translated once for each shape: which arguments are null, the sort, and the fetch plan.</summary>
internal sealed class DerivedQuery : BoundMethod
{
    // Clients choose sorts, so there is no end to the shapes.
    private const int MaxShapes = 256;

    private readonly QueryMethod _method;
    private readonly Condition[][] _groups;
    private readonly Condition[] _conditions;
    private readonly Ordering _order;
    private readonly PropertyPath[]? _columns;
    private readonly ViewLevel? _view;
    private readonly Func<object?, object?>? _fromValues;
    private readonly (Func<RowCursor, object>, int)? _fromRow;
    private readonly ConcurrentDictionary<string, (KeptQuery Query, FetchTree? Fetch)> _shapes = new();

    public DerivedQuery(EntityModel entity, QueryMethod method)
        : base(entity)
    {
        _method = method;
        _groups = [.. method.Groups.Select(group => group.Select(text => new Condition(entity, text)).ToArray())];
        _conditions = [.. _groups.SelectMany(group => group)];
        _order = method.Order.Aggregate(Ordering.None, (order, key) =>
            order.Then(entity.Path(key.Path), key.Descending)
        );
        _columns = method.Create is null ? null : Array.ConvertAll(method.Columns, entity.Path);
        _view = method.ViewLambda is { } view ? ViewLevel.Of(entity, view) : null;
        if (method.Create is { } create)
        {
            _fromValues = row => create(new ResultRow(method, (object?[])row!));
            _fromRow = (row => create(new ResultRow(method, row)), method.Columns.Length);
        }

        _ = FetchTree.Of(entity, method.FetchPaths);
        if (Array.Find(_columns ?? [], path => path.CrossesCollection) is { } many)
        {
            throw new QueryException($"{entity.Name}.{many} has many values, so it cannot be a column of a record.");
        }
    }

    public override RowQuery Rows(CallValues call, Wanted wanted) => Rows(call, wanted, keyset: null, hasCursor: false);

    public (RowQuery Rows, Ordering Order) Keyset(CallValues call, string? cursor)
    {
        var order = Parts(Entity.Root, call.Sort).Stable().Order;
        return (
            Rows(
                cursor is null ? call : call with { Arguments = [.. call.Arguments, .. order.ReadCursor(cursor)] },
                Wanted.Pages,
                order,
                cursor is not null
            ),
            order
        );
    }

    private RowQuery Rows(CallValues call, Wanted wanted, Ordering? keyset, bool hasCursor)
    {
        var arguments = call.Arguments;
        var shape = new StringBuilder().Append((int)wanted).Append(keyset is null ? '-' : 'k');
        foreach (var condition in _conditions)
        {
            condition.Settle(arguments);
            condition.AppendShape(arguments, shape);
        }

        foreach (var key in hasCursor ? arguments.AsSpan(^keyset!.Keys.Count) : [])
        {
            shape.Append(key is null ? 'N' : 'V');
        }

        var name = shape.Append('|').AppendJoin(',', call.FetchPaths).Append('|').Append(call.Sort).ToString();
        if (!_shapes.TryGetValue(name, out var kept))
        {
            kept = Translate(call, wanted, keyset, hasCursor);
            if (_shapes.Count >= MaxShapes)
            {
                _shapes.Clear();
            }

            _shapes[name] = kept;
        }

        var returnsResults = wanted is Wanted.Results or Wanted.Pages;
        return new RowQuery(_method.Name, session => kept.Query.Create(session, arguments))
        {
            Kept = (kept.Query, arguments),
            Convert = returnsResults
                ? _fromValues ?? (keyset is not null && _view is null ? static row => ((object?[])row!)[0] : null)
                : null,
            Record = returnsResults && keyset is null ? _fromRow : null,
            Shape = returnsResults && _view is not null ? _view.ShapeAsync : null,
            Entity = Entity,
            Fetch = kept.Fetch,
            Lock = returnsResults ? _method.LockMode : null,
            Top = returnsResults ? _method.Most : null,
        };
    }

    private QueryParts Parts(Expression source, Sort sort) =>
        new(Entity, source)
        {
            Order = _order.Then(Entity, sort),
            Columns =
                _view is not null ? _view.ColumnsOn
                : _columns is null ? null
                : row => _columns.Select(path => SqlOperators.Value(path.On(row))),
            DistinctBy = _method.IsDistinct ? _columns : null,
        };

    private (KeptQuery Query, FetchTree? Fetch) Translate(
        CallValues call,
        Wanted wanted,
        Ordering? keyset,
        bool hasCursor
    )
    {
        var slots = new Slots(call.Arguments, isKept: true);
        var source = Predicates.Where(Entity.Root, _groups, slots);
        if (wanted is Wanted.Count or Wanted.Existence)
        {
            var summary =
                wanted == Wanted.Count
                    ? QueryCalls.Call(source, nameof(Queryable.LongCount))
                    : QueryCalls.Select(source, row =>
                        QueryCalls.Row(Entity.Id.Leaves.Select(leaf => SqlOperators.Value(leaf.On(row))))
                    );
            return (new KeptQuery(summary, Entity.Factory), null);
        }

        var fetch = _method.Result is not null
            ? null
            : FetchTree.Of(Entity, [.. _method.FetchPaths.Union(call.FetchPaths)]);
        var parts = Parts(
            hasCursor ? keyset!.After(source, slots, call.Arguments.Length - keyset.Keys.Count) : source,
            call.Sort
        ) with
        {
            Fetch = fetch,
        };

        // Also the first few are the same each time, and so is a sorted list.
        parts =
            wanted == Wanted.Pages || _method.Most is not null || parts.Order.Keys.Count > 0 ? parts.Stable() : parts;
        var query = parts.Compose(withKeys: keyset is not null);
        return (new KeptQuery(FeatureRewrites.Apply(query, Entity.Factory, session: null), Entity.Factory), fetch);
    }
}
