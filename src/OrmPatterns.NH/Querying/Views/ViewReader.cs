using System.Linq.Expressions;
using NHibernate;
using NHibernate.Type;
using OrmPatterns.NH.Mapping;

namespace OrmPatterns.NH.Querying;

/// <summary>
/// Splits a view's lambda. Paths, aggregates and tests of type become columns, and lists become levels of their own. What is left
/// puts the records together from those values, and so has the meaning that it has in C#.
/// </summary>
internal sealed class ViewReader(ViewLevel level, Expression values) : ExpressionVisitor
{
    private Expression? _top;

    public static QueryException Unsupported(Expression node, string remedy) =>
        new($"A view cannot run '{node}' in SQL. {remedy}");

    public static Type? ElementOf(Type type) =>
        type == typeof(string) || type == typeof(byte[])
            ? null
            : type.GetInterfaces()
                .Prepend(type)
                .FirstOrDefault(face => face.IsGenericType && face.GetGenericTypeDefinition() == typeof(IEnumerable<>))
                ?.GetGenericArguments()[0];

    /// <summary>What a chain of members and casts starts from.</summary>
    public static Expression RootOf(Expression node) =>
        node switch
        {
            MemberExpression { Expression: { } owner } => RootOf(owner),
            UnaryExpression { NodeType: ExpressionType.Convert or ExpressionType.TypeAs } cast => RootOf(cast.Operand),
            MethodCallExpression { Method.Name: "get_Item", Object: { } owner } => RootOf(owner),
            _ => node,
        };

    /// <summary>The mapped path that the expression is, from the entity that is nearest to its end.</summary>
    public static (PropertyPath Path, Expression From)? PathOf(
        Expression node,
        NHibernate.Engine.ISessionFactoryImplementor factory
    )
    {
        for (var from = Inner(node); from is not null; from = Inner(from))
        {
            if (
                EntityModel.Find(factory, from.Type) is { } entity
                && MemberPaths.TryOf(node, from) is { Length: > 0 } names
            )
            {
                return entity.TryPath(names) is { } path ? (path, from) : null;
            }
        }

        return null;

        static Expression? Inner(Expression outer) =>
            (outer as MemberExpression)?.Expression
            ?? (outer as UnaryExpression)?.Operand
            ?? (outer as MethodCallExpression)?.Object;
    }

    public static Expression Column(ViewLevel level, Expression values, Expression column, Type type) =>
        Expression.Call(
            values,
            nameof(ViewRow.Get),
            [type],
            Expression.Constant(level.Add(SqlOperators.Value(column))),
            Expression.Constant(column.ToString())
        );

    public Expression Read(Expression body) => Visit(_top = body)!;

    public override Expression? Visit(Expression? node)
    {
        if (node is null || !ReadsRow(node))
        {
            return node;
        }

        if (node == level.Row && level.Component is { } component)
        {
            // NHibernate cannot select a composite element as a whole.
            var parts = component.PropertyNames.Select(name =>
                Column(level, values, Expression.PropertyOrField(node, name), typeof(object))
            );
            return Expression.Convert(
                Expression.Call(
                    typeof(ViewReader),
                    nameof(Assemble),
                    null,
                    Expression.Constant(component),
                    QueryCalls.Row(parts)
                ),
                node.Type
            );
        }

        // A cast to a nullable type is how a lambda says that a reference on the way may be null.
        var bare =
            node is UnaryExpression { NodeType: ExpressionType.Convert } cast
            && Nullable.GetUnderlyingType(cast.Type) == cast.Operand.Type
                ? cast.Operand
                : node;
        return IsValue(bare) ? Column(level, values, bare, node.Type)
            : IsAggregate(bare) ? Aggregate(bare, node.Type)
            : ElementOf(node.Type) is not null && ViewCollection.TryRead(level, values, node) is { } list ? list
            : node is NewExpression or MemberInitExpression && node != _top ? Nested(node)
            : node is ParameterExpression or MemberExpression && IsFromRow(node) && !IsValueInside(node)
                ? throw Unsupported(node, "Name members that are mapped to columns; a view holds no entity.")
            : base.Visit(node);
    }

    protected override Expression VisitMemberInit(MemberInitExpression node) =>
        node.Update((NewExpression)VisitNew(node.NewExpression), node.Bindings.Select(VisitMemberBinding));

    protected override Expression VisitTypeBinary(TypeBinaryExpression node) =>
        IsFromRow(node.Expression)
            ? Expression.Equal(
                Column(
                    level,
                    values,
                    SqlOperators.InSql(Expression.Condition(node, Expression.Constant(1), Expression.Constant(0))),
                    typeof(int)
                ),
                Expression.Constant(1)
            )
            : base.VisitTypeBinary(node);

    protected override Expression VisitBinary(BinaryExpression node) =>
        node is { NodeType: ExpressionType.Equal or ExpressionType.NotEqual, Right: ConstantExpression { Value: null } }
        && IsFromRow(node.Left)
        && IsMissing(node.Left) is { } missing
            ? (node.NodeType == ExpressionType.Equal ? missing : Expression.Not(missing))
            : base.VisitBinary(node);

    protected override Expression VisitMember(MemberExpression node) =>
        base.VisitMember(node) is MemberExpression read ? OrNull(read, read.Expression) : node;

    protected override Expression VisitMethodCall(MethodCallExpression node)
    {
        if (
            !level.Factory.Settings.LinqToHqlGeneratorsRegistry.TryGetGenerator(node.Method, out _)
            && node.Method.DeclaringType != typeof(string)
            && !IsOnList(node)
            && !IsOnSet(node)
        )
        {
            throw Unsupported(node, "Select the values that it needs, and call it on the result.");
        }

        var call = (MethodCallExpression)base.VisitMethodCall(node);
        return OrNull(call, call.Object);
    }

    private static object Assemble(ComponentType component, object?[] parts)
    {
        var element = component.Instantiate();
        component.SetPropertyValues(element, parts);
        return element;
    }

    // As in SQL, a function of null is null.
    private static Expression OrNull(Expression result, Expression? of) =>
        of is { Type.IsValueType: false } && !result.Type.IsValueType
            ? Expression.Condition(
                Expression.Equal(of, Expression.Constant(null)),
                Expression.Default(result.Type),
                result
            )
            : result;

    // ToList and its kin, after a condition that chooses between two lists.
    private static bool IsOnList(MethodCallExpression call) =>
        call.Method.DeclaringType == typeof(Enumerable) && call.Method.Name.StartsWith("To", StringComparison.Ordinal);

    // A set of enum members is one value, read from its columns.
    private bool IsOnSet(Expression node) =>
        node is MethodCallExpression call
            ? (call.Object ?? call.Arguments.FirstOrDefault()) is { } source && IsOnSet(source)
            : ElementOf(node.Type) is not null && IsValue(node);

    private bool ReadsRow(Expression node) =>
        QueryCalls.Uses(node, level.Row) || (level.Owner is not null && QueryCalls.Uses(node, level.Owner));

    private bool IsFromRow(Expression node) => RootOf(node) is var root && (root == level.Row || root == level.Owner);

    private bool IsValue(Expression node) =>
        IsFromRow(node)
        && node is not UnaryExpression
        && (
            level.Entity is null && RootOf(node) == level.Row
                ? node == level.Row
                    || (
                        node is MemberExpression { Expression: var owner }
                        && owner == level.Row
                        && owner.Type.Namespace != nameof(System)
                    )
                : node is MemberExpression { Member.Name: var name, Expression: { } of }
                    && !(name == "Value" && Nullable.GetUnderlyingType(of.Type) is not null)
                    && PathOf(node, level.Factory) is ({ EndsInCollection: false, Element: var type }, _)
                    && !HasEntity(type)
        );

    private static bool HasEntity(IType type) =>
        type.IsAssociationType || (type is ComponentType component && Array.Exists(component.Subtypes, HasEntity));

    private bool IsValueInside(Expression node) =>
        (node as MemberExpression)?.Expression is { } owner && (IsValue(owner) || IsValueInside(owner));

    private bool IsAggregate(Expression node) =>
        node switch
        {
            MemberExpression { Member.Name: "Count", Expression: { } items } => IsMappedList(items),
            MethodCallExpression { Object: null, Arguments: [var items, ..] } call
                when call.Method.DeclaringType == typeof(Enumerable) && ElementOf(call.Type) is null => IsMappedList(
                items
            ),
            MethodCallExpression { Method.Name: "Contains", Object: { } items } => IsMappedList(items),
            _ => false,
        };

    private bool IsMappedList(Expression node) =>
        node is MethodCallExpression { Object: null, Arguments: [var source, ..] }
            ? IsMappedList(source)
            : IsFromRow(node) && PathOf(node, level.Factory) is ({ EndsInCollection: true }, _);

    private Expression Aggregate(Expression node, Type type)
    {
        var name = (node as MethodCallExpression)?.Method.Name;
        if (!node.Type.IsValueType && node.Type != typeof(string))
        {
            throw Unsupported(node, "Select one value of the element, or make a list with Take(1).");
        }

        // The sum of nothing is 0 in C#, and null in SQL.
        var plain = Nullable.GetUnderlyingType(type) ?? type;
        return name == nameof(Enumerable.Sum)
            ? Expression.Convert(
                Expression.Coalesce(
                    Column(level, values, node, typeof(Nullable<>).MakeGenericType(plain)),
                    Expression.Default(plain)
                ),
                type
            )
            : Column(level, values, node, type);
    }

    /// <summary>Whether a reference or a component is null, or a filter hides the entity. Null for what is neither.</summary>
    private Expression? IsMissing(Expression node) =>
        PathOf(node, level.Factory)
            is ({ EndsInCollection: false, Element: EntityType or ComponentType } path, var from)
            ? (
                path.Element.IsEntityType
                    ? [SqlOperators.InSql(path.Leaves[0].On(from))]
                    : path.Leaves.Select(leaf => leaf.On(from))
            )
                .Select(column =>
                    (Expression)
                        Expression.Equal(Column(level, values, column, typeof(object)), Expression.Constant(null))
                )
                .Aggregate(Expression.AndAlso)
            : null;

    /// <summary>A record of only what one reference leads to is null when that reference is.</summary>
    private Expression Nested(Expression node)
    {
        var chains = new Chains(this);
        chains.Visit(node);
        var common =
            chains.Found.Count == 0
                ? null
                : chains
                    .Found[0]
                    .Skip(1)
                    .FirstOrDefault(prefix =>
                        chains.Found.TrueForAll(chain =>
                            chain.Skip(1).Any(other => other.ToString() == prefix.ToString())
                        )
                        && PathOf(prefix, level.Factory)
                            is ({ EndsInCollection: false, Element: EntityType or ComponentType }, _)
                    );
        var record = base.Visit(node)!;
        return common is null || node.Type.IsValueType
            ? record
            : Expression.Condition(IsMissing(common)!, Expression.Default(node.Type), record);
    }

    /// <summary>Each path from the row that an expression reads, as the list of its prefixes, the longest first.</summary>
    private sealed class Chains(ViewReader reader) : ExpressionVisitor
    {
        public List<List<Expression>> Found { get; } = [];

        protected override Expression VisitMember(MemberExpression node)
        {
            if (!reader.IsFromRow(node))
            {
                return base.VisitMember(node);
            }

            Found.Add([]);
            for (Expression? prefix = node; prefix is MemberExpression member; prefix = member.Expression)
            {
                Found[^1].Add(prefix);
            }

            return node;
        }
    }
}
