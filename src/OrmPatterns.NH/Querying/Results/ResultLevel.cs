using System.Linq.Expressions;
using NHibernate.Type;

namespace OrmPatterns.NH.Querying;

/// <summary>Stands in a result for a slot of a row, or for the rows of a list.</summary>
internal sealed class SlotNode(ResultLevel level, int index, Type type, bool isList = false) : LeafNode(type)
{
    public ResultLevel Level { get; } = level;

    /// <summary>
    /// The slot's index in the row. Lists follow the slots, so the index of a list is known only when the level has all
    /// its slots.
    /// </summary>
    public int Index => isList ? Level.Layout.Slots.Count + index : index;
}

/// <summary>One statement of a result as it is put together: the query itself, or a list in its elements.</summary>
internal sealed class ResultLevel(Scope outer, SequenceQuery query, ResultLevel? parent)
{
    private readonly ProjectionList _columns = [];
    private readonly List<ResultLevel> _lists = [];
    private readonly QueryValue _ownerKeys = QueryValue.Supplied();
    private SqlSelect? _select;
    private List<SqlColumn> _outerColumns = [];

    public Scope Scope { get; } = outer.Inside(query);

    public SequenceQuery Query { get; } = query;

    public RowLayout Layout { get; } = new();

    public List<(int Slot, FetchTree Plan)> Fetches { get; } = [];

    public ParameterExpression Row { get; } = Expression.Parameter(typeof(object[]), "row");

    public bool HasLists => _lists.Count > 0;

    /// <summary>The outermost level that has the values. What a list only repeats of its owner is read once, with the owner.</summary>
    public ResultLevel LevelOf(IEnumerable<SqlExpression> values)
    {
        var all = values.ToList();
        return parent is null || all.Exists(Query.Select.Owns) ? this : parent.LevelOf(all);
    }

    public string NameOf(SqlExpression value) => AliasGenerator.Unquoted(Include(value).Name);

    public int SlotOf(IType type, IEnumerable<SqlExpression> columns)
    {
        string[] names = [.. columns.Select(NameOf)];
        var index = Layout.Slots.FindIndex(slot => slot.Type == type && slot.Names.SequenceEqual(names));
        return index >= 0 ? index : Add(new Slot(type, names));
    }

    public int Add(Slot slot)
    {
        Layout.Slots.Add(slot);
        return Layout.Slots.Count - 1;
    }

    /// <summary>Takes a list whose element has all its slots, and returns the node of its rows.</summary>
    public SlotNode Add(ResultLevel list)
    {
        list.Query.MakeOrderStable();
        list.Query.Select.OrderBy = list.Query.Order;
        list._select = SqlOptimizer.Simplify(list.Select());
        list._outerColumns = [.. list._select.OuterColumns().DistinctBy(column => column.Text)];
        list._outerColumns.ForEach(column => SlotOf(column.TypeMapping, [column]));
        _lists.Add(list);
        return new SlotNode(this, _lists.Count - 1, typeof(IEnumerable<object[]>), isList: true);
    }

    /// <summary>The statements of this level, which is the query itself, and of all below it.</summary>
    public ResultStatement Build(WritingContext writing)
    {
        var select = Select();

        // A select of nothing but one aggregate subquery is replaced by that subquery.
        if (
            select is
            {
                From.Count: 0,
                Projection: [
                    { Value: SqlScalarSubquery { Subquery: { IsGrouped: true, GroupBy.Count: 0 } only } } column,
                ]
            }
        )
        {
            select = only with { Projection = [column with { Value = only.Projection[0].Value }] };
        }

        return Build(select, writing);
    }

    /// <summary>
    /// Adds the value to the projection, unless its column is there. Each slot has its own type, so slots can share a
    /// column.
    /// </summary>
    private SqlProjection Include(SqlExpression value) =>
        _columns.Find(shown => shown.Value is SqlColumn column && column.Text == (value as SqlColumn)?.Text)
        ?? _columns.Include(value);

    private SqlSelect Select()
    {
        if (Layout.Slots.Count == 0)
        {
            SlotOf(TypeMappings.Int32, [Sql.Number(1)]);
        }

        return Query.Select.Build() with
        {
            Projection = [.. _columns],
        };
    }

    private ResultStatement Build(SqlSelect select, WritingContext writing)
    {
        var context = Scope.Context;
        var lists = _lists.ConvertAll(list => list.BuildList(this, select, writing));
        var statement = CompiledStatement.Query(writing, SqlOptimizer.Optimize(select, context.Names));
        return new ResultStatement(
            new RowReader(new CommandTemplate(statement, context.Factory), Layout, context.Factory),
            lists,
            Fetches
        );
    }

    private NestedList BuildList(ResultLevel owner, SqlSelect ownerSelect, WritingContext writing)
    {
        var names = Scope.Context.Names;
        var keys = new OwnerKeys(_outerColumns, _ownerKeys);
        var domain = keys.DomainIn(ownerSelect, _outerColumns.ConvertAll(column => owner.Include(column).Name), names);
        var select = _outerColumns.Count == 0 ? _select! : new Decorrelator(names).ForAll(_select!, domain);

        int[] ownerSlots = [.. _outerColumns.Select(column => owner.SlotOf(column.TypeMapping, [column]))];
        int[] elementSlots =
        [
            .. _outerColumns.Select((column, i) => Add(new Slot(column.TypeMapping, [domain.NameOf(i)]))),
        ];
        return new NestedList(Build(select, writing), ownerSlots, elementSlots, _ownerKeys)
        {
            IsRestrictedByText = keys.HasText,
        };
    }
}
