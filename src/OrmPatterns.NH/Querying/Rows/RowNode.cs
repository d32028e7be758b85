using System.Linq.Expressions;
using System.Reflection;
using System.Runtime.CompilerServices;
using NHibernate.Type;

namespace OrmPatterns.NH.Querying;

/// <summary>
/// Stands in a lambda for what a row of a select has. When that select becomes a derived table, the node is mapped to one that
/// reads the table's columns.
/// </summary>
/// <param name="type">Its type in C#.</param>
/// <param name="label">How messages name it.</param>
internal abstract class RowNode(Type type, string label) : LeafNode(type)
{
    public string Description { get; } = label;

    /// <summary>Maps each node in an expression.</summary>
    public static Expression MapAll(Expression expression, Func<SqlExpression, SqlExpression> map) =>
        Replace(expression, node => node.Map(map));

    public static Expression Replace(Expression expression, Func<RowNode, Expression> replace) =>
        new Replacer(replace).Visit(expression)!;

    /// <summary>Whether the expression contains a row node.</summary>
    public static bool IsIn(Expression expression)
    {
        var isFound = false;
        Replace(expression, node =>
        {
            isFound = true;
            return node;
        });
        return isFound;
    }

    /// <summary>The same node with each of its SQL values mapped.</summary>
    public abstract RowNode Map(Func<SqlExpression, SqlExpression> map);

    public override string ToString() => Description;

    private sealed class Replacer(Func<RowNode, Expression> replace) : ExpressionVisitor
    {
        // A node that occurs several times gets one replacement, so that its translation is still cached once.
        private readonly Dictionary<Expression, Expression> _replaced = [];

        public override Expression? Visit(Expression? node)
        {
            if (node is null)
            {
                return null;
            }

            RuntimeHelpers.EnsureSufficientExecutionStack();
            if (!_replaced.TryGetValue(node, out var replaced))
            {
                replaced = node switch
                {
                    RowNode row => replace(row),
                    DeferredNode deferred => QueryCalls.As(Visit(deferred.Settle())!, node.Type),
                    _ => base.Visit(node),
                };
                _replaced[node] = replaced;
            }

            return replaced;
        }
    }
}

/// <summary>Stands for a value of a subquery until it is known what is read of it.</summary>
internal abstract class DeferredNode(Type type) : LeafNode(type)
{
    /// <summary>The same value in terms of the select around the subquery.</summary>
    public abstract Expression Settle();
}

/// <summary>A single SQL value.</summary>
internal sealed class ValueNode(SqlExpression value, Type type, string label) : RowNode(type, label)
{
    public SqlExpression Value { get; } = value;

    /// <summary>Whether a null says that a sequence had no elements, rather than that a path has ended.</summary>
    public bool IsOfSequence { get; init; }

    /// <summary>What a result reads in its place, where that keeps more, such as the offset of a time in JSON.</summary>
    public SqlExpression? AsResult { get; init; }

    public override RowNode Map(Func<SqlExpression, SqlExpression> map) =>
        new ValueNode(map(Value), Type, Description) { IsOfSequence = IsOfSequence };
}

/// <summary>What a path through null leads to, also where C# has no null of that type.</summary>
internal sealed class NullNode(Type type) : RowNode(type, "null")
{
    public override RowNode Map(Func<SqlExpression, SqlExpression> map) => this;
}

/// <summary>A value of several columns: a component, a composite id, a composite user type or a reference to any class.</summary>
internal sealed class ComponentNode(IType mapping, IReadOnlyList<SqlExpression> columns, Type type, string label)
    : RowNode(type, label)
{
    public IType Mapping { get; } = mapping;

    public IReadOnlyList<SqlExpression> Columns { get; } = columns;

    /// <summary>The entity whose key its collections and one-to-one references use.</summary>
    public TableNode? Owner { get; init; }

    public bool IsNullable => Columns.All(column => column.IsNullable);

    public override RowNode Map(Func<SqlExpression, SqlExpression> map) =>
        new ComponentNode(Mapping, [.. Columns.Select(map)], Type, Description) { Owner = (TableNode?)Owner?.Map(map) };
}

/// <summary>A mapped collection of the owner that has the given key.</summary>
internal sealed class CollectionNode(
    CollectionColumns role,
    IReadOnlyList<SqlExpression> ownerKey,
    Type type,
    string label
) : RowNode(type, label)
{
    public CollectionColumns Role { get; } = role;

    public IReadOnlyList<SqlExpression> OwnerKey { get; } = ownerKey;

    public override RowNode Map(Func<SqlExpression, SqlExpression> map) =>
        new CollectionNode(Role, [.. OwnerKey.Select(map)], Type, Description);
}

/// <summary>The select that makes groups, in which alone their aggregates can be computed.</summary>
/// <param name="Select">The grouped select.</param>
/// <param name="Element">An element of a group, in terms of that select's sources.</param>
/// <param name="Lift">Shows an aggregate to the select that the group is in now.</param>
internal sealed record GroupSource(SelectBuilder Select, Expression Element, Func<SqlExpression, SqlExpression> Lift);

/// <summary>One group of a <c>GroupBy</c>.</summary>
/// <param name="key">The group's key.</param>
/// <param name="elements">A query of the rows that have this key, for all that is no plain aggregate.</param>
/// <param name="source">Null where the grouped select can no longer be reached.</param>
/// <param name="type">The interface of the group.</param>
internal sealed class GroupNode(Expression key, Expression elements, GroupSource? source, Type type)
    : RowNode(type, "group")
{
    public Expression Key { get; } = key;

    public Expression Elements { get; } = elements;

    public GroupSource? Source { get; } = source;

    public override RowNode Map(Func<SqlExpression, SqlExpression> map)
    {
        var source = Source is null ? null : Source with { Lift = aggregate => map(Source.Lift(aggregate)) };
        return new GroupNode(MapAll(Key, map), MapAll(Elements, map), source, Type);
    }
}

/// <summary>An item of a list of the caller's, or a member of one. It becomes a column when a query reads it.</summary>
/// <param name="path">Reads it from the item.</param>
/// <param name="columnFor">Adds a column for such a path to the list's table.</param>
internal sealed class ListItemNode(LambdaExpression path, Func<LambdaExpression, SqlExpression> columnFor)
    : RowNode(path.ReturnType, path.Body.ToString())
{
    public SqlExpression Column() => columnFor(path);

    public ListItemNode Member(MemberInfo member) =>
        new(
            Lambda(MakeMemberAccess(QueryCalls.As(path.Body, member.DeclaringType!), member), path.Parameters),
            columnFor
        );

    public override RowNode Map(Func<SqlExpression, SqlExpression> map) =>
        new ListItemNode(path, member => map(columnFor(member)));
}
