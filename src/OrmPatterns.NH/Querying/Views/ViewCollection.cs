using System.Linq.Expressions;
using NHibernate;
using NHibernate.Persister.Collection;
using NHibernate.Type;
using OrmPatterns.NH.Storage.Providers;
using OrmPatterns.NH.Storage.SqlText;

namespace OrmPatterns.NH.Querying;

/// <summary>One list of a view: a mapped collection, filtered, sorted and cut in SQL, for all owners in one statement.</summary>
internal sealed class ViewCollection
{
    private readonly ViewLevel _owner;
    private readonly ViewLevel _level;
    private readonly Expression _source;
    private readonly AbstractCollectionPersister _role;
    private readonly List<Expression> _conditions = [];
    private readonly List<(Expression Key, bool Descending)> _order = [];
    private Expression? _skip;
    private Expression? _take;
    private KeptQuery? _kept;
    private int _calls;

    private ViewCollection(ViewLevel owner, Expression source, PathStep step)
    {
        var entity = step.Element is EntityType element
            ? EntityModel.Find(owner.Factory, element.GetAssociatedEntityName())
            : null;
        (_owner, _source, _role) = (
            owner,
            source,
            (AbstractCollectionPersister)owner.Factory.GetCollectionPersister(((CollectionType)step.Type).Role)
        );
        _level = new ViewLevel(owner.Factory, Expression.Parameter(step.ElementType, "item"), entity)
        {
            Owner = owner.Row,
            Component = step.Element as ComponentType,
        };
    }

    /// <summary>Adds the list to its owner's level, and returns what makes it from the loaded rows. Null if it starts at no mapped collection.</summary>
    public static Expression? TryRead(ViewLevel owner, Expression values, Expression node)
    {
        var calls = new Stack<MethodCallExpression>();
        var source = node;
        for (
            ;
            source is MethodCallExpression { Object: null, Arguments: [var inner, ..] } call
                && call.Method.DeclaringType == typeof(Enumerable);
            source = inner
        )
        {
            calls.Push(call);
        }

        if (
            ViewReader.RootOf(source) != owner.Row
            || source is UnaryExpression
            || ViewReader.PathOf(source, owner.Factory) is not ({ EndsInCollection: true } path, _)
        )
        {
            return null;
        }

        if (
            path.Steps[^1].ElementType.IsGenericType
            && path.Steps[^1].ElementType.GetGenericTypeDefinition() == typeof(KeyValuePair<,>)
        )
        {
            throw ViewReader.Unsupported(source, "Name the entries of a dictionary one by one.");
        }

        var list = new ViewCollection(owner, source, path.Steps[^1]);
        var rows = Expression.ArrayIndex(
            Expression.Property(values, nameof(ViewRow.Children)),
            Expression.Constant(owner.Add(list))
        );
        var result = list.Read(rows, calls);
        return node.Type.IsAssignableFrom(result.Type)
            ? Expression.Convert(result, node.Type)
            : Expression.Convert(
                Expression.Call(
                    typeof(Enumerable),
                    node.Type.Name.Contains("Set", StringComparison.Ordinal) ? "ToHashSet" : "ToList",
                    [ViewReader.ElementOf(node.Type)!],
                    result
                ),
                node.Type
            );
    }

    public async ValueTask<ILookup<object?[], ViewRow>> LoadAsync(QueryContext context, KeyList owners)
    {
        var width = _owner.Entity!.IdParts.Types.Length;
        var found = ReadsLinksAlone(context)
            ? await ReadLinksAsync(context, owners).ConfigureAwait(false)
            : await QueryAsync(context, owners, width).ConfigureAwait(false);
        var rows = await _level.FillAsync(context, found.Select(row => row[width..])).ConfigureAwait(false);
        return found.Zip(rows).ToLookup(pair => pair.First[..width], pair => pair.Second, KeyParts.Comparer);
    }

    private static int Number(Expression? count, int otherwise) =>
        count is null
            ? otherwise
            : Math.Max(0, Expression.Lambda<Func<int>>(count).Compile(preferInterpretation: true)());

    private Expression Read(Expression rows, Stack<MethodCallExpression> calls)
    {
        Expression item = _level.Row;
        for (var sorts = 0; calls.TryPeek(out var call) && TryTake(call, ref item, ref sorts); )
        {
            calls.Pop();
        }

        if (calls.TryPeek(out var next) && next.Method.Name == nameof(Enumerable.GroupBy) && item == _level.Row)
        {
            var all = Expression.Parameter(typeof(IEnumerable<>).MakeGenericType(item.Type), "all");
            return Grouping.Rewrite(_level, QueryCalls.Rebuild(all, calls), all, rows);
        }

        if (
            calls.FirstOrDefault(call =>
                call.Method.Name is not ("ToList" or "ToArray" or "ToHashSet" or "Distinct" or "AsEnumerable")
            ) is
            { } other
        )
        {
            throw ViewReader.Unsupported(
                other,
                "A list can use Where, OrderBy, Select and then Skip and Take, or GroupBy."
            );
        }

        var row = Expression.Parameter(typeof(ViewRow), "values");
        var items = Expression.Call(
            typeof(Enumerable),
            nameof(Enumerable.Select),
            [typeof(ViewRow), item.Type],
            rows,
            Expression.Lambda(new ViewReader(_level, row).Read(item), row)
        );
        return QueryCalls.Rebuild(
            Expression.Call(typeof(Enumerable), nameof(Enumerable.ToList), [item.Type], items),
            calls
        );
    }

    private bool TryTake(MethodCallExpression call, ref Expression item, ref int sorts)
    {
        var body = call.Arguments is [_, LambdaExpression { Parameters.Count: 1 } lambda]
            ? QueryCalls.Inline(lambda, item)
            : null;
        var (name, isCut) = (call.Method.Name, (_skip ?? _take) is not null);
        switch (name)
        {
            case "Select" when body is not null:
                item = body;
                return true;
            case "Where" when body is not null && !isCut:
                _conditions.Add(body);
                return true;
            case "OrderBy" or "OrderByDescending" or "ThenBy" or "ThenByDescending" when body is not null && !isCut:
            case "Order" or "OrderDescending" when call.Arguments.Count == 1 && !isCut:
                sorts = name.StartsWith("Then", StringComparison.Ordinal) ? sorts : 0;
                _order.Insert(sorts++, (body ?? item, name.EndsWith("Descending", StringComparison.Ordinal)));
                return true;
            case "Skip"
            or "Take"
                when (name == "Skip" ? !isCut : _take is null)
                    && call.Arguments[1].Type == typeof(int)
                    && !QueryCalls.Uses(call.Arguments[1], _owner.Row):
                (_skip, _take) = name == "Skip" ? (call.Arguments[1], _take) : (_skip, call.Arguments[1]);
                return true;
            default:
                return false;
        }
    }

    private Expression Compose(Slots slots)
    {
        var entity = _owner.Entity!;
        var keys = slots.Add(KeyList.ParameterType, arguments => arguments[0]);
        var query = Joins.Each(
            SqlOperators.WithIds(entity.Root, keys),
            owner => QueryCalls.Inline(Expression.Lambda(_source, _owner.Row), owner),
            _level.Row.Type
        );
        query = _conditions.Aggregate(query, (so, condition) => QueryCalls.Where(so, pair => On(pair, condition)));

        // Ties keep the order of a list, or else that of the ids or values.
        IEnumerable<Expression> rest = _role.HasIndex
            ? [SqlOperators.IndexOf(_level.Row)]
            : _level.Entity?.Id.Leaves.Select(leaf => leaf.On(_level.Row))
                ?? (_role.ElementType.IsComponentType ? _level.Columns : [_level.Row]);
        query = _order
            .Concat(rest.Select(key => (Key: key, Descending: false)))
            .Index()
            .Aggregate(query, (so, key) =>
                QueryCalls.Sort(so, pair => On(pair, key.Item.Key), key.Item.Descending, isFirst: key.Index == 0)
            );
        query = QueryCalls.Select(query, pair =>
            QueryCalls.Row(
                entity
                    .Id.Leaves.Select(leaf => leaf.On(Joins.Owner(pair)))
                    .Concat(_level.Columns.Select(column => On(pair, column)))
            )
        );
        return query;
    }

    /// <summary>A query is kept unless it reads a variable, whose value may differ from call to call.</summary>
    private KeptQuery? Keep()
    {
        if (
            (_skip ?? _take) is not null
            || _conditions.Concat(_order.Select(key => key.Key)).Concat(_level.Columns).Any(QueryCalls.ReadsVariable)
        )
        {
            return null;
        }

        var query = new LinqRewriter(_owner.Factory).Visit(Compose(new Slots([], isKept: true)));
        return FeatureRewrites.Apply(query, _owner.Factory, session: null) == query
            ? new KeptQuery(query, _owner.Factory)
            : null;
    }

    private async ValueTask<List<object?[]>> QueryAsync(QueryContext context, KeyList owners, int width)
    {
        // The first call shows that it translates, and many views have no second.
        _kept = _calls < 2 && ++_calls == 2 ? Keep() : _kept;
        if (_kept is not null)
        {
            return [.. (await _kept.ListAsync(context, [owners]).ConfigureAwait(false)).Cast<object?[]>()];
        }

        var query = Compose(new Slots([owners], isKept: false));
        var statement = context.WithoutFlush(Translate(context, query));
        var (skip, take) = (Number(_skip, 0), Number(_take, int.MaxValue));
        var rows = (_skip ?? _take) is null
            ? await context.ListAsync(statement).ConfigureAwait(false)
            : await context
                .ListAsync(statement, command =>
                    context.QueryAsync(command, new SelectText(command.CommandText).PerGroup(width, skip, take))
                )
                .ConfigureAwait(false);
        return [.. rows.Cast<object?[]>()];
    }

    private IQuery Translate(QueryContext context, Expression query)
    {
        try
        {
            return new GuardedQueryProvider(context.Session).Prepare(context.Session, query);
        }
        catch (NotSupportedException failure)
        {
            throw new QueryException(
                $"A view cannot filter or sort {_source} in SQL by this: {(failure.InnerException ?? failure).Message}. Use mapped members, and functions that the database has.",
                failure
            );
        }
    }

    private Expression On(Expression pair, Expression body) =>
        QueryCalls.Inline(
            Expression.Lambda(QueryCalls.Inline(Expression.Lambda(body, _level.Row), Joins.Item(pair)), _owner.Row),
            Joins.Owner(pair)
        );

    /// <summary>Whether only the ids of a many-to-many collection are wanted, and nothing could hide one.</summary>
    private bool ReadsLinksAlone(QueryContext context) =>
        _role
            is {
                IsManyToMany: true,
                HasWhere: false,
                HasIndex: false,
                CollectionType.UseLHSPrimaryKey: true,
                ElementType: EntityType { IsReferenceToPrimaryKey: true }
            }
        && _source is MemberExpression { Expression: ParameterExpression }
        && _conditions.Count + _order.Count + _level.Collections.Count == 0
        && (_skip ?? _take) is null
        && _level.Entity!.Id.Leaves is [var id]
        && _level.Columns is [var only]
        && only.ToString() == SqlOperators.Value(id.On(_level.Row)).ToString()
        && !_role.IsAffectedByEnabledFilters(context.Session)
        && _role.GetManyToManyFilterFragment("any_", context.Session.EnabledFilters).Length == 0
        && _level.Entity.Persister.FilterFragment("any_", context.Session.EnabledFilters).Length == 0;

    private ValueTask<List<object?[]>> ReadLinksAsync(QueryContext context, KeyList owners)
    {
        var (keys, element) = (
            string.Join(", ", _role.KeyColumnNames.Select(column => $"link_.{column}")),
            $"link_.{_role.ElementColumnNames[0]}"
        );
        return context.ReadAsync(
            $"select {keys}, {element} from {_role.TableName} link_ where {SqlFunctions.InKeySet}(?, {keys}) order by {element}",
            [.. _owner.Entity!.IdParts.Types, .. _level.Entity!.IdParts.Types],
            (KeyList.ParameterType, owners)
        );
    }
}
