using System.Collections;
using System.Linq.Expressions;
using NHibernate.Type;

namespace OrmPatterns.NH.Querying;

/// <summary>Translates the caller's in-memory lists. Each is sent as one parameter, whatever its length.</summary>
internal static class LocalLists
{
    /// <summary>An operator on a list of the caller's whose result depends on the row.</summary>
    public static SqlExpression? TranslateListCall(this Scope scope, MethodCallExpression call)
    {
        if (
            call is { Object: { } owner, Arguments: [var sought] }
            && owner.IsEvaluable()
            && scope.Search(call.Method.Name, owner, sought) is { } answer
        )
        {
            return answer;
        }

        if (Subqueries.AsOperator(call) is not { } normal)
        {
            return null;
        }

        var list = normal.Arguments[0];
        if (normal is { Method.Name: "Any" or "All" } && list.IsEvaluable() && QueryCalls.LambdaOf(normal) is { } test)
        {
            var isAll = normal.Method.Name == "All";
            if (scope.AsKeySearch(list, test, isAll) is { } found)
            {
                return isAll ? Sql.Not(found) : found;
            }
        }

        return scope.TranslateTerminal(normal) is { } result ? scope.ToSql(result) : null;
    }

    /// <param name="scope">Where it is read.</param>
    /// <param name="list">The items.</param>
    /// <param name="item">What is sought.</param>
    /// <param name="judge">The collection whose comparer decides. Null for the default comparer.</param>
    public static SqlExpression ListContains(this Scope scope, Expression list, Expression item, Expression? judge)
    {
        var equality = judge is null
            ? SetEquality.Default
            : scope.Context.Ask(scope.Context.ValueOf(judge).Map(items => SetComparers.EqualityOf(items)));
        switch (equality)
        {
            case SetEquality.Default:
                return ComparedColumns.Of(scope, item).IsIn(scope.ItemsOf(list));
            case SetEquality.IgnoresCase:
                var upperItems = scope.ItemsOf(list).MapOnce(InUpperCase);
                return ComparedColumns.Of(scope, TextFunctions.Upper(item)).IsIn(upperItems);
            default:
                throw scope.Context.Refuse(
                    judge!,
                    "It has a comparer of its own, which the database cannot use. Use a plain list, or a StringComparer."
                );
        }
    }

    /// <summary>The list as a table. Its first column is the place of the item.</summary>
    public static SequenceQuery ListAsTable(this Scope scope, Expression list)
    {
        var items = scope.ItemsOf(list);
        if (scope.Context.Ask(items.Map(values => Boxes.Of(((List<object?>)values!).Count == 0))) is true)
        {
            return Operators.Nothing(list.Type);
        }

        var alias = scope.Context.Names.Alias("list");
        var paths = new List<(string Name, Func<object?, object?> Read, IType Type)>();
        var select = new SelectBuilder();
        select.Add(alias, () =>
        {
            var readers = paths.ConvertAll(path => path.Read);
            IType[] types = [TypeMappings.Int32, .. paths.Select(path => path.Type)];
            var rows = items.MapOnce(values => new KeyList(
                types,
                [.. ((List<object?>)values!).Select((item, i) => RowOf(i, item, readers))]
            ));
            return new SqlJoin(new SqlListTable(alias, new SqlParameter(rows, KeyList.ParameterType), [.. types]));
        });

        var place = ColumnAt(0, TypeMappings.Int32, isNullable: false);
        var element = new ListItemNode(QueryCalls.Lambda(QueryCalls.ElementOf(list), item => item), ColumnFor);
        return new SequenceQuery(select, element)
        {
            Identity = [place],
            Order = [new SqlOrdering(place)],
            IsOrderImplicit = true,
        };

        SqlExpression ColumnAt(int index, IType type, bool isNullable) =>
            Sql.ColumnOf(alias, new SqlProjection(FormattableString.Invariant($"c{index}"), Sql.Null(type))) with
            {
                IsNullable = isNullable,
            };

        SqlExpression ColumnFor(LambdaExpression path)
        {
            var type = TypeMappings.For(path.ReturnType)
                ?? throw scope.Context.Refuse(list, "Its items are no single values. Use their members.");
            var read = ReaderOf(path);
            var isNullable = QueryCalls.CanBeNull(path.ReturnType) || QueryCalls.CanBeNull(path.Parameters[0].Type);

            // PostgreSQL cannot tell the type of an array that holds only nulls.
            if (isNullable && scope.Context.Ask(items.Map(values => Boxes.Of(AreAllNull(values, read)))) is true)
            {
                return Sql.Null(type);
            }

            var name = path.Body.ToString();
            if (!paths.Exists(column => column.Name == name))
            {
                paths.Add((name, read, type));
            }

            return ColumnAt(paths.FindIndex(column => column.Name == name) + 1, type, isNullable);
        }
    }

    /// <summary>The searches of a dictionary, a look-up and a list that LINQ has no operator for.</summary>
    private static SqlExpression? Search(this Scope scope, string method, Expression owner, Expression sought)
    {
        var element = QueryCalls.TryElementOf(owner.Type);
        if (element is null || owner.Type == typeof(string))
        {
            return null;
        }

        var isLookup = element.IsGenericType && element.GetGenericTypeDefinition() == typeof(IGrouping<,>);
        if (method == "ContainsKey" || (method == "Contains" && isLookup))
        {
            var keys = QueryCalls.Select(owner, entry => Expression.Property(entry, "Key"));
            return scope.ListContains(keys, sought, judge: owner);
        }

        if (method != nameof(IList.IndexOf))
        {
            return null;
        }

        var rows = scope.ListAsTable(owner);
        if (rows.Identity is not [var place])
        {
            return Sql.Number(-1);
        }

        rows.Select.Where.Add(scope.Inside(rows).Equal(rows.Element, sought));
        var first = new SqlAggregate("min", TypeMappings.Int32, IsNullable: true) { Operands = [Sql.True, place] };
        var found = new SqlScalarSubquery(TypeMappings.Int32, IsNullable: true) { Subquery = rows.Select.Build(first) };
        return Sql.Coalesce(found, Sql.Number(-1));
    }

    private static object?[] RowOf(int place, object? item, List<Func<object?, object?>> readers) =>
        [place, .. readers.Select(read => item is null ? null : read(item))];

    private static bool AreAllNull(object? items, Func<object?, object?> read) =>
        ((List<object?>)items!).TrueForAll(item => item is null || read(item) is null);

    private static Func<object?, object?> ReaderOf(LambdaExpression path)
    {
        var item = Expression.Parameter(typeof(object), "item");
        var body = QueryCalls.Boxed(QueryCalls.Inline(path, Expression.Convert(item, path.Parameters[0].Type)));
        return Expression.Lambda<Func<object?, object?>>(body, item).Compile();
    }

    /// <summary>Reads the list once in a call, so that it may be lazy.</summary>
    private static QueryValue ItemsOf(this Scope scope, Expression list)
    {
        var name = TranslationContext.Quote(list);
        return scope.Context.ValueOf(list).MapOnce(items => ReadItems(items, name));
    }

    private static List<object?> ReadItems(object? list, string name)
    {
        if (list is not IEnumerable sequence)
        {
            throw new ArgumentNullException(name, "A list in the query is null.");
        }

        return sequence.Cast<object?>().ToList();
    }

    private static List<string?> InUpperCase(object? texts) =>
        ((List<object?>)texts!).ConvertAll(text => ((string?)text)?.ToUpperInvariant());

    /// <summary><c>keys.Any(k => k.A == x.A &amp;&amp; k.B == x.B)</c> is a search for keys, which an index can serve.</summary>
    /// <param name="scope">Where it is read.</param>
    /// <param name="list">The list.</param>
    /// <param name="test">The lambda.</param>
    /// <param name="isNegated">Whether it asks that all differ, which is the opposite.</param>
    private static SqlExpression? AsKeySearch(this Scope scope, Expression list, LambdaExpression test, bool isNegated)
    {
        var item = test.Parameters[0];
        var ofItem = new List<Expression>();
        var ofRow = new List<Expression>();
        var junctionType = isNegated ? ExpressionType.OrElse : ExpressionType.AndAlso;
        var comparisonType = isNegated ? ExpressionType.NotEqual : ExpressionType.Equal;
        var pending = new Stack<Expression>([test.Body]);
        while (pending.TryPop(out var next))
        {
            if (next is BinaryExpression junction && next.NodeType == junctionType)
            {
                pending.Push(junction.Right);
                pending.Push(junction.Left);
                continue;
            }

            if (next is not BinaryExpression equality || next.NodeType != comparisonType)
            {
                return null;
            }

            var sides = new[] { equality.Left, equality.Right }.ToLookup(side => QueryCalls.Uses(side, item));
            if (sides[true].Count() != 1 || !Expression.Lambda(sides[true].First(), item).IsEvaluable())
            {
                return null;
            }

            ofItem.AddRange(sides[true]);
            ofRow.AddRange(sides[false]);
        }

        var keys = Expression.Call(
            typeof(Enumerable),
            nameof(Enumerable.Select),
            [item.Type, typeof(object[])],
            list,
            Expression.Lambda(QueryCalls.Row(ofItem), item)
        );
        return scope.ListContains(keys, QueryCalls.Row(ofRow), judge: null);
    }
}
