using System.Linq.Expressions;
using System.Reflection;

namespace OrmPatterns.NH.Querying;

/// <summary>The only row of a subquery. Each value that is read from it becomes a scalar subquery.</summary>
/// <param name="inner">The scope of the subquery.</param>
/// <param name="query">The subquery, which has at most one row.</param>
/// <param name="type">The type in C#.</param>
/// <param name="label">How messages name it.</param>
internal sealed class PickedNode(Scope inner, SequenceQuery query, Type type, string label) : DeferredNode(type)
{
    private Expression? _settled;

    /// <summary>The value if there is no row. Without a fallback, the node and its members are then null.</summary>
    public Expression? Fallback { get; init; }

    /// <summary>Called for each member that is read.</summary>
    public Action<MemberInfo>? OnRead { get; init; }

    public bool IsNullOnlyIfEmpty => !HasFallback && !Structures.IsScalar(Type) && inner.IsNull(Element) == Sql.False;

    private Expression Element { get; init; } = query.Element;

    private bool HasFallback => Fallback is not null && !(Fallback is DefaultExpression && QueryCalls.CanBeNull(Type));

    public SqlExpression Exists() => Sql.Exists(query.Select.Build() with { OrderBy = [] });

    public PickedNode Then(Func<Expression, Expression> path) =>
        With(path(Element), HasFallback ? path(Fallback!) : null);

    public PickedNode? ReadMember(MemberInfo member)
    {
        OnRead?.Invoke(member);
        if (inner.ReadMember(inner.Reduce(Element), member) is not { } value)
        {
            return null;
        }

        var fallback = HasFallback ? Members.Access(Fallback!, member) : null;
        return new PickedNode(inner, query, Members.TypeOf(member), $"{label}.{member.Name}")
        {
            Element = value,
            Fallback = fallback,
        };
    }

    public override Expression Settle() =>
        _settled ??= HasFallback ? IfExists(With(Element, fallback: null), Fallback!) : SettleElement();

    public override string ToString() => label;

    private PickedNode With(Expression element, Expression? fallback) =>
        new(inner, query, element.Type, label) { Element = element, Fallback = fallback };

    private Expression IfExists(Expression value, Expression otherwise)
    {
        if (Structures.IsScalar(Type) && !QueryCalls.CanBeNull(Type) && otherwise is not NullNode)
        {
            return Expression.Coalesce(Expression.Convert(value, QueryCalls.MakeNullable(value.Type)), otherwise);
        }

        return Structures.Choose(new ValueNode(Exists(), typeof(bool), label), value, otherwise, Type);
    }

    private Expression SettleElement()
    {
        var value = inner.Resolve(Element);
        if (value is RowNode node and not ValueNode and not ListItemNode)
        {
            return Outside(node);
        }

        if (Structures.PartsOf(value) is { } parts)
        {
            return IfExists(
                Structures.With(value, parts.Select(part => With(part, fallback: null))),
                new NullNode(Type)
            );
        }

        // The last Select can compute anything else from the columns that it names.
        return TryTranslate(value) is { } single
            ? new ValueNode(Subquery(single), Type, label) { IsOfSequence = true }
            : IfExists(RowNode.Replace(value, Outside), new NullNode(Type));
    }

    private SqlExpression? TryTranslate(Expression value)
    {
        try
        {
            return value is RowNode || Structures.IsScalar(value.Type) ? inner.ToSql(value) : null;
        }
        catch (QueryTranslationException)
        {
            // The last Select can compute the value in .NET. Any other use translates it again, and throws then.
            return null;
        }
    }

    /// <summary>
    /// The node as the outer select sees it. An entity is joined again by its id, rather than read by a subquery for
    /// each column.
    /// </summary>
    private RowNode Outside(RowNode node) =>
        (node is EntityNode entity ? inner.AsReference(entity) : node).Map(Subquery);

    private SqlExpression Subquery(SqlExpression value) =>
        new SqlScalarSubquery(value.TypeMapping, IsNullable: true) { Subquery = query.Select.Build(value) };
}
