using System.Linq.Expressions;
using System.Reflection;
using NHibernate;
using NHibernate.Engine;

namespace OrmPatterns.NH.Querying;

/// <summary>Leaves the clock and new Guids to the database, for an application that has turned <c>linqtohql.legacy_preevaluation</c> off.</summary>
internal sealed class ServerValues(ISessionFactoryImplementor factory) : ChainVisitor
{
    private static readonly Dictionary<(Type? Owner, string Member), string> Functions = new()
    {
        [(typeof(DateTime), nameof(DateTime.Now))] = "current_timestamp",
        [(typeof(DateTime), nameof(DateTime.UtcNow))] = "current_utctimestamp",
        [(typeof(DateTime), nameof(DateTime.Today))] = "current_date",
        [(typeof(DateTimeOffset), nameof(DateTimeOffset.Now))] = "current_timestamp_offset",
        [(typeof(DateTimeOffset), nameof(DateTimeOffset.UtcNow))] = "current_utctimestamp_offset",
        [(typeof(Guid), nameof(Guid.NewGuid))] = "new_uuid",
        [(typeof(Random), nameof(Random.NextDouble))] = "random",
    };

    public static Expression Apply(Expression query, ISessionFactoryImplementor factory) =>
        factory.Settings.LinqToHqlLegacyPreEvaluation ? query : new ServerValues(factory).Visit(query);

    protected override Expression VisitMember(MemberExpression node) =>
        Call(node.Member, node.Type) ?? base.VisitMember(node);

    protected override Expression VisitMethodCall(MethodCallExpression node) =>
        Call(node.Method, node.Type) ?? RandomInteger(node) ?? base.VisitMethodCall(node);

    /// <summary><c>Random.Next</c>, as a fraction that is spread over its range.</summary>
    private UnaryExpression? RandomInteger(MethodCallExpression call)
    {
        if (
            call.Method.DeclaringType != typeof(Random)
            || call.Method.Name != nameof(Random.Next)
            || Call(typeof(Random).GetMethod(nameof(Random.NextDouble))!, typeof(double)) is not { } fraction
        )
        {
            return null;
        }

        var bounds = Visit(call.Arguments)
            .Select(bound => (Expression)Expression.Convert(bound, typeof(double)))
            .ToList();
        var least = bounds.Count == 2 ? bounds[0] : Expression.Constant(0.0);
        var limit = bounds.LastOrDefault() ?? Expression.Constant((double)int.MaxValue);
        var spread = Expression.Multiply(fraction, Expression.Subtract(limit, least));
        return Expression.Convert(
            Expression.Add(Expression.Call(typeof(Math), nameof(Math.Floor), null, spread), least),
            typeof(int)
        );
    }

    private MethodCallExpression? Call(MemberInfo member, Type type)
    {
        if (!Functions.TryGetValue((member.DeclaringType, member.Name), out var name))
        {
            return null;
        }

        if (factory.SQLFunctionRegistry.HasFunction(name))
        {
            return Expression.Call(
                typeof(QueryMarkers),
                nameof(QueryMarkers.DialectFunction),
                [type],
                Expression.Constant(name)
            );
        }

        if (factory.Settings.LinqToHqlFallbackOnPreEvaluation)
        {
            return null;
        }

        throw new QueryException(
            $"The dialect has no function {name} for {member.DeclaringType!.Name}.{member.Name}. "
                + "Put the value in a variable, or turn linqtohql.fallback_on_preevaluation on."
        );
    }
}
