using System.Linq.Expressions;

namespace OrmPatterns.NH.Querying;

/// <summary>Gives the two selects of a set operation the same columns.</summary>
internal sealed class SetColumns
{
    private readonly Scope _left;
    private readonly Scope _right;
    private readonly Expression _leftElement;
    private readonly Expression _rightElement;
    private readonly string _alias;
    private readonly Dictionary<(SqlExpression Left, SqlExpression Right), SqlExpression> _columns = [];

    public SetColumns(Scope scope, SequenceQuery left, SequenceQuery right)
    {
        scope.NestIfPagedOrLocked(left);
        scope.NestIfPagedOrLocked(right);
        _left = scope.Inside(left);
        _right = scope.Inside(right);
        _leftElement = left.Element;
        _rightElement = right.Element;
        _alias = scope.Context.Names.Alias("union");
    }

    public IEnumerable<SqlExpression> All => _columns.Values;

    /// <summary>0 for a row of the first select, and 1 for one of the second.</summary>
    public SqlExpression Side => Pair(Sql.Number(0), Sql.Number(1));

    /// <summary>Whether the elements are so different that each select has columns of its own.</summary>
    public bool TellsSides { get; private set; }

    /// <summary>The element of the combined rows.</summary>
    public Expression Pair(Type type) => QueryCalls.As(Pair(_leftElement, _rightElement, type), type);

    /// <summary>
    /// The column of the combined rows that shows one value from each select. It is added on first use.
    /// </summary>
    public SqlExpression Pair(SqlExpression left, SqlExpression right)
    {
        left = Sql.AsValue(left);
        right = Sql.AsValue(right);
        if (!_columns.TryGetValue((left, right), out var column))
        {
            var name = FormattableString.Invariant($"c{_columns.Count}");
            var type = left.IsNullLiteral() ? right.TypeMapping : left.TypeMapping;
            _left.Select.Projection.Add(new SqlProjection(name, left.IsNullLiteral() ? Sql.Null(type) : left));
            _right.Select.Projection.Add(new SqlProjection(name, right.IsNullLiteral() ? Sql.Null(type) : right));
            var isNullable = left.IsNullable || right.IsNullable;
            column = new SqlColumn(_alias, $"{_alias}.{name}", type, isNullable) { Name = name };
            _columns[(left, right)] = column;
        }

        return column;
    }

    public SequenceQuery Combine(string operation, Expression element)
    {
        var select = new SelectBuilder();
        select.Add(_alias, () =>
            new SqlJoin(new SqlSetOperation(_alias, operation, _left.Select.Build(), _right.Select.Build()))
        );
        return new SequenceQuery(select, element);
    }

    private Expression Pair(Expression leftNode, Expression rightNode, Type type)
    {
        var left = _left.Resolve(leftNode);
        var right = _right.Resolve(rightNode);
        if (Structures.AreAlike(left, right))
        {
            var parts = Structures
                .PartsOf(left)!
                .Zip(Structures.PartsOf(right)!, (first, second) => Pair(first, second, first.Type));
            return Structures.With(left, [.. parts]);
        }

        switch (left, right)
        {
            case (EntityNode first, EntityNode second) when _left.CommonView([first, second], type) is { } view:
                var keys = new[] { _left.AsReference(first), _right.AsReference(second) };
                var kind = new ReferenceKind(IsFiltered: keys[0].Kind.IsFiltered || keys[1].Kind.IsFiltered);
                return new ReferenceNode(view, [.. keys[0].ForeignKey.Zip(keys[1].ForeignKey, Pair)], kind);
            case (ComponentNode first, ComponentNode second) when _right.ColumnsLike(first, second) is { } alike:
                return new ComponentNode(first.Mapping, [.. first.Columns.Zip(alike, Pair)], type, first.Description);
            case var _
                when Structures.IsScalar(type) || (left is ValueNode && right is ValueNode && left.Type == right.Type):
                return PairValues(left, right, type);
            default:
                TellsSides = true;
                var isLeft = new ValueNode(Sql.Compare(Comparator.Equal, Side, Sql.Number(0)), typeof(bool), "side");
                return Structures.Choose(isLeft, OfOneSide(_left, left), OfOneSide(_right, right), type);
        }
    }

    private ValueNode PairValues(Expression left, Expression right, Type type)
    {
        var second = left.IsEvaluable() ? _right.ToSql(right) : null;
        var first = _left.ToSql(left, second?.TypeMapping);
        second ??= _right.ToSql(right, first.TypeMapping);
        (first, second) = _left.Combine(_left.Widen(first, type), _right.Widen(second, type));
        return new ValueNode(
            Pair(first, second),
            Structures.IsScalar(type) ? type : left.Type,
            TranslationContext.Quote(left)
        );
    }

    /// <summary>
    /// An element that only one select has. Each value that is read from it gets a column, which is null in the other
    /// select.
    /// </summary>
    private Expression OfOneSide(Scope side, Expression element)
    {
        return RowNode.Replace(element, MapNode);

        RowNode MapNode(RowNode node)
        {
            var source = node is EntityNode entity ? side.AsReference(entity) : node;
            return source.Map(PairWithNull);
        }

        SqlExpression PairWithNull(SqlExpression value)
        {
            var nothing = Sql.Null(value.TypeMapping);
            return side == _left ? Pair(value, nothing) : Pair(nothing, value);
        }
    }
}
