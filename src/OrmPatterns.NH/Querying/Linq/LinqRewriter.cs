using System.Collections;
using System.Linq.Expressions;
using NHibernate.Engine;
using NHibernate.Type;
using OrmPatterns.NH.Generated;
using OrmPatterns.NH.Mapping;

namespace OrmPatterns.NH.Querying;

/// <summary>Mends a user's LINQ before NHibernate reads it: long lists become one parameter, and nulls, enums and decimals behave as in C#.</summary>
internal sealed class LinqRewriter(ISessionFactoryImplementor factory) : ExpressionVisitor
{
    // A short list is left as it is, since the database can then plan with each value.
    private const int LongList = 100;

    protected override Expression VisitMethodCall(MethodCallExpression node)
    {
        node = (MethodCallExpression)base.VisitMethodCall(node);
        if (
            node.Method.DeclaringType == typeof(Queryable)
            && QueryCalls.IsSort(node)
            && QueryCalls.LambdaOf(node) is { } key
            && CanBeNull(key.Body)
        )
        {
            var isFirst = node.Method.Name.StartsWith(nameof(Queryable.OrderBy), StringComparison.Ordinal);
            var descending = node.Method.Name.EndsWith("Descending", StringComparison.Ordinal);
            return QueryCalls.Sort(
                node.Arguments[0],
                row => SqlOperators.NullsAreLeast(QueryCalls.Inline(key, row)),
                descending,
                isFirst
            );
        }

        return node switch
        {
            { Method.Name: "Contains", Object: { } list, Arguments: [var item] } when list.Type != typeof(string) =>
                Contains(list, item) ?? node,
            { Method.Name: "Contains", Object: null, Arguments: [var list, var item] } => Contains(list, item) ?? node,
            {
                Method.Name: "Contains",
                Object: null,
                Arguments: [var list, var item, ConstantExpression { Value: null }]
            } => Contains(list, item) ?? node,
            { Method.Name: nameof(string.IsNullOrEmpty), Arguments: [var text] }
                when node.Method.DeclaringType == typeof(string) => Expression.Equal(
                Expression.Coalesce(text, Expression.Constant("")),
                Expression.Constant("")
            ),
            _ => Sums.OfCollection(node) ?? node,
        };
    }

    protected override Expression VisitBinary(BinaryExpression node)
    {
        node = (BinaryExpression)base.VisitBinary(node);
        return DecimalArithmetic.Rewrite(node)
            ?? TimeArithmetic.Rewrite(node)
            ?? EnumOrder(node.Left, node.Right, node.NodeType, isReversed: false)
            ?? EnumOrder(node.Right, node.Left, node.NodeType, isReversed: true)
            ?? node;
    }

    /// <summary>An enum that is stored by name must not be compared as text.</summary>
    private Expression? EnumOrder(Expression member, Expression bound, ExpressionType comparison, bool isReversed)
    {
        ConditionKind? kind = (comparison, isReversed) switch
        {
            (ExpressionType.LessThan, false) or (ExpressionType.GreaterThan, true) => ConditionKind.LessThan,
            (ExpressionType.LessThanOrEqual, false) or (ExpressionType.GreaterThanOrEqual, true) =>
                ConditionKind.LessThanEqual,
            (ExpressionType.GreaterThan, false) or (ExpressionType.LessThan, true) => ConditionKind.GreaterThan,
            (ExpressionType.GreaterThanOrEqual, false) or (ExpressionType.LessThanOrEqual, true) =>
                ConditionKind.GreaterThanEqual,
            _ => null,
        };
        return
            kind is not null
            && member.NodeType == ExpressionType.Convert
            && member.Type.IsValueType
            && PathOf(member) is ({ ValueType.IsEnum: true } path, var root)
            && QueryCalls.Evaluate(bound) is { } value
            ? new Condition(path.Entity, new ConditionText(path.ToString(), kind.Value, 0)).Build(
                root,
                0,
                new Slots([Enum.ToObject(path.ValueType, value)], isKept: false)
            )
            : null;
    }

    private bool CanBeNull(Expression key) =>
        PathOf(key) is var (path, _)
            ? path is { CanBeNull: true, Element: { IsEntityType: false, IsComponentType: false } }
            : key.Type == typeof(string) || Nullable.GetUnderlyingType(key.Type) is not null;

    /// <summary>The mapped path that the expression is, from the innermost entity that it starts at.</summary>
    private (PropertyPath Path, Expression Root)? PathOf(Expression value)
    {
        (PropertyPath, Expression)? found = null;
        for (
            var root = value;
            root is not null;
            root = (root as MemberExpression)?.Expression
                    ?? (root as UnaryExpression)?.Operand
                    ?? (root as MethodCallExpression)?.Object
        )
        {
            if (
                EntityModel.Find(factory, root.Type) is { } entity
                && MemberPaths.TryOf(value, root) is { } names
                && entity.TryPath(names.Length == 0 ? EntityModel.IdPath : names) is { CrossesCollection: false } path
            )
            {
                found = (path, root);
            }
        }

        return found;
    }

    private Expression? Contains(Expression list, Expression item)
    {
        if (
            item.Type.IsEnum
            && PathOf(list) is var (set, owner)
            && EnumSetMatching.MembersOf(set.Element) is { } members
        )
        {
            return EnumSetMatching.Contains(set.On(owner), members, new Slots([], isKept: false), _ =>
                QueryCalls.Evaluate(item)
                ?? throw new NotSupportedException($"{set} can be tested only for a given member.")
            );
        }

        if (
            QueryCalls.TryElementOf(list.Type) is not null
            || !QueryCalls.HasFreeParameter(item)
            || QueryCalls.Evaluate(list) is not (IEnumerable values and not (IQueryable or string))
        )
        {
            return null;
        }

        var all = values is ICollection { Count: <= LongList } ? [] : values.Cast<object?>().ToList();
        var (path, root) = PathOf(item) ?? default;
        var type = EntityModel.Find(factory, item.Type) is { } entity
            ? NHibernate.NHibernateUtil.Entity(entity.Persister.EntityName)
            : path?.Element ?? TypeFactory.GetDefaultTypeFor(Nullable.GetUnderlyingType(item.Type) ?? item.Type);
        if (
            all.Count(value => value is not null) <= LongList
            || type is null
            || (
                path is not null && path.ValueType.IsEnum != (Nullable.GetUnderlyingType(item.Type) ?? item.Type).IsEnum
            )
        )
        {
            return null;
        }

        var parts = new KeyParts(type, factory);
        var keys = parts.ListOf(all.Select(parts.Split).Where(key => !key.Contains(null)));
        var columns = path?.Leaves.Select(leaf => leaf.On(root)).ToList() ?? [item];
        var test = SqlOperators.InKeySet(new Slots([], isKept: false).Add(KeyList.ParameterType, _ => keys), columns);
        return all.Contains(null)
            ? Expression.OrElse(test, SqlOperators.All(columns.Select(SqlOperators.IsNull)))
            : test;
    }
}
