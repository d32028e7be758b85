using System.Collections.ObjectModel;
using System.Linq.Expressions;
using System.Reflection;
using NHibernate.Hql.Ast;
using NHibernate.Linq.Functions;
using NHibernate.Linq.Visitors;
using OrmPatterns.NH.Storage.Providers;

namespace OrmPatterns.NH.Querying;

/// <summary>Decimal arithmetic as in C#. Left to NHibernate, whole numbers divide as integers, and SQLite compares rounding errors.</summary>
internal sealed class DecimalArithmetic : BaseHqlGeneratorForMethod
{
    public DecimalArithmetic() =>
        SupportedMethods = typeof(Functions).GetMethods(BindingFlags.Public | BindingFlags.Static);

    public static Expression? Rewrite(BinaryExpression node) =>
        (Nullable.GetUnderlyingType(node.Left.Type) ?? node.Left.Type) != typeof(decimal)
            ? null
            : node.NodeType switch
            {
                ExpressionType.Divide => Call(nameof(Functions.Quotient), node.Left, node.Right),
                ExpressionType.Modulo => Call(nameof(Functions.Remainder), node.Left, node.Right),
                ExpressionType.Equal
                or ExpressionType.NotEqual
                or ExpressionType.LessThan
                or ExpressionType.LessThanOrEqual
                or ExpressionType.GreaterThan
                or ExpressionType.GreaterThanOrEqual => node.Update(
                    Exact(node.Left),
                    node.Conversion,
                    Exact(node.Right)
                ),
                _ => null,
            };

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
            nameof(Functions.Quotient) => SqlFunctions.Quotient,
            nameof(Functions.Remainder) => SqlFunctions.Remainder,
            _ => SqlFunctions.Exact,
        };
        return treeBuilder.MethodCall(name, arguments.Select(argument => visitor.Visit(argument).AsExpression()));
    }

    private static Expression Exact(Expression value) =>
        value
            is BinaryExpression { NodeType: not ExpressionType.Coalesce }
                or BinaryExpression { Left: MethodCallExpression }
                or MethodCallExpression { Method.Name: nameof(Functions.Quotient) or nameof(Enumerable.Sum) }
            ? Call(nameof(Functions.Exact), value)
            : value;

    private static MethodCallExpression Call(string name, params Expression[] operands) =>
        Expression.Call(
            typeof(Functions).GetMethod(name, Array.ConvertAll(operands, operand => operand.Type))!,
            operands
        );

    // They also run in memory, where no operand depends on a row.
    private static class Functions
    {
        public static decimal Quotient(decimal a, decimal b) => a / b;

        public static decimal? Quotient(decimal? a, decimal? b) => a / b;

        public static decimal Remainder(decimal a, decimal b) => a % b;

        public static decimal? Remainder(decimal? a, decimal? b) => a % b;

        public static decimal Exact(decimal value) => value;

        public static decimal? Exact(decimal? value) => value;
    }
}
