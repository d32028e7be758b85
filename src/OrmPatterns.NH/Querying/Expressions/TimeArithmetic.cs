using System.Collections.ObjectModel;
using System.Linq.Expressions;
using System.Reflection;
using NHibernate.Hql.Ast;
using NHibernate.Linq.Functions;
using NHibernate.Linq.Visitors;
using OrmPatterns.NH.Storage.Providers;

namespace OrmPatterns.NH.Querying;

/// <summary>Adding to dates and times, and their differences, as in C#. Left to NHibernate, SQLite would add to their text as to a number.</summary>
internal sealed class TimeArithmetic : BaseHqlGeneratorForMethod
{
    private static readonly Type[] Times = [typeof(DateTime), typeof(DateTimeOffset), typeof(DateOnly)];

    public TimeArithmetic() =>
        SupportedMethods = [
            .. Times
                .SelectMany(time => SqlFunctions.TimeUnits.Select(unit => time.GetMethod($"Add{unit}")))
                .OfType<MethodInfo>(),
            .. typeof(Functions).GetMethods(BindingFlags.Public | BindingFlags.Static),
        ];

    /// <summary>What does not depend on a row is left for NHibernate to evaluate.</summary>
    public static Expression? Rewrite(BinaryExpression node)
    {
        var name = (node.NodeType, QueryCalls.Plain(node.Right.Type) == typeof(TimeSpan)) switch
        {
            (ExpressionType.Add, true) => nameof(Functions.Later),
            (ExpressionType.Subtract, true) => nameof(Functions.Earlier),
            (ExpressionType.Subtract, false) => nameof(Functions.Between),
            _ => null,
        };
        return name is not null && Times.Contains(QueryCalls.Plain(node.Left.Type)) && QueryCalls.HasFreeParameter(node)
            ? Expression.Call(
                typeof(Functions),
                name,
                [node.Type, node.Left.Type, node.Right.Type],
                node.Left,
                node.Right
            )
            : null;
    }

    public override HqlTreeNode BuildHql(
        MethodInfo method,
        Expression targetObject,
        ReadOnlyCollection<Expression> arguments,
        HqlTreeBuilder treeBuilder,
        IHqlExpressionVisitor visitor
    )
    {
        var name = method.Name switch
        {
            nameof(Functions.Later) => SqlFunctions.TimeAdd("Ticks"),
            nameof(Functions.Earlier) => SqlFunctions.TimeSubtract,
            nameof(Functions.Between) => SqlFunctions.TimeBetween,
            _ => SqlFunctions.TimeAdd(method.Name["Add".Length..]),
        };
        return treeBuilder.MethodCall(
            name,
            (method.IsStatic ? arguments : arguments.Prepend(targetObject)).Select(operand =>
                visitor.Visit(operand).AsExpression()
            )
        );
    }

    /// <summary>DayOfWeek, and the totals of a TimeSpan.</summary>
    internal sealed class Parts : BaseHqlGeneratorForProperty
    {
        public Parts() =>
            SupportedProperties = [
                .. Times.Select(time => time.GetProperty(nameof(DateTime.DayOfWeek))!),
                .. SqlFunctions.SpanUnits.Select(unit => typeof(TimeSpan).GetProperty($"Total{unit.Name}")!),
            ];

        public override HqlTreeNode BuildHql(
            MemberInfo member,
            Expression expression,
            HqlTreeBuilder treeBuilder,
            IHqlExpressionVisitor visitor
        ) =>
            treeBuilder.MethodCall(
                member.DeclaringType == typeof(TimeSpan)
                    ? SqlFunctions.SpanTotal(member.Name["Total".Length..])
                    : SqlFunctions.DayOfWeek,
                visitor.Visit(expression).AsExpression()
            );
    }

    private static class Functions
    {
        public static T Later<T, TLeft, TRight>(TLeft time, TRight span) => throw OnlyInSql(time, span);

        public static T Earlier<T, TLeft, TRight>(TLeft time, TRight span) => throw OnlyInSql(time, span);

        public static T Between<T, TLeft, TRight>(TLeft end, TRight start) => throw OnlyInSql(end, start);

        private static NotSupportedException OnlyInSql<TLeft, TRight>(TLeft _, TRight __) =>
            new(
                $"This arithmetic on a {typeof(TLeft).Name} and a {typeof(TRight).Name} has a part that SQL cannot compute. Select the members, and compute afterwards."
            );
    }
}
