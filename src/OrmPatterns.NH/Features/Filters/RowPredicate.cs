using System.Linq.Expressions;
using NHibernate.Engine;
using OrmPatterns.NH.Mapping;
using OrmPatterns.NH.Querying;

namespace OrmPatterns.NH.Features.Filters;

/// <summary>A filter's predicate in .NET, for an entity as it is or as it is stored.</summary>
internal sealed class RowPredicate(LambdaExpression predicate) : ExpressionVisitor
{
    private readonly ParameterExpression _entry = Expression.Parameter(typeof(EntityEntry));
    private Func<object, EntityEntry?, object?, bool>? _test;

    public bool Holds(object entity, object? value) => Test(entity, entry: null, value);

    public bool HoldsForStored(object entity, EntityEntry entry, object? value) => Test(entity, entry, value);

    /// <summary>Each member of the row is read from the stored state, where there is one.</summary>
    protected override Expression VisitMember(MemberExpression node)
    {
        if (MemberPaths.TryOf(node.Expression, predicate.Parameters[0]) != "")
        {
            return base.VisitMember(node);
        }

        var stored = Expression.Call(
            typeof(RowPredicate),
            nameof(Stored),
            [node.Type],
            _entry,
            Expression.Constant(node.Member.Name),
            node
        );
        return Expression.Condition(Expression.Equal(_entry, Expression.Constant(null)), node, stored);
    }

    private static T Stored<T>(EntityEntry entry, string member, T current)
    {
        if (
            entry.LoadedState is not { } state
            || entry.Persister.EntityMetamodel.GetPropertyIndexOrNull(member) is not int index
        )
        {
            return current;
        }

        return state[index] switch
        {
            T value => value,
            null => default!,
            _ => current,
        };
    }

    private bool Test(object entity, EntityEntry? entry, object? value)
    {
        try
        {
            _test ??= Compile();
            return _test(entity, entry, value);
        }
        catch (NullReferenceException)
        {
            // The predicate read the id of a null reference, which matches nothing in SQL either.
            return false;
        }
    }

    private Func<object, EntityEntry?, object?, bool> Compile()
    {
        var entity = Expression.Parameter(typeof(object));
        var value = Expression.Parameter(typeof(object));
        var body = QueryCalls.Inline(Expression.Lambda(Visit(predicate.Body), predicate.Parameters), entity, value);
        return Expression.Lambda<Func<object, EntityEntry?, object?, bool>>(body, entity, _entry, value).Compile();
    }
}
