using System.Collections.ObjectModel;
using System.Linq.Expressions;
using System.Reflection;
using System.Security.Cryptography;
using System.Text;
using NHibernate.Hql.Ast;
using NHibernate.Linq.Functions;
using NHibernate.Linq.Visitors;

namespace OrmPatterns.NH.Querying;

/// <summary>
/// Calls SQL functions that a feature registers for one entity, with the entity's id as first argument. A type names the function,
/// since types are part of the key of NHibernate's plan cache, and values are not.
/// </summary>
internal sealed class EntityFunctions : BaseHqlGeneratorForMethod
{
    // One for each number of arguments, since an array of constants would be folded into one.
    private static readonly MethodInfo[] Markers =
    [
        .. typeof(EntityFunctions)
            .GetMethods(BindingFlags.NonPublic | BindingFlags.Static)
            .Where(method => method.Name == nameof(Function))
            .OrderBy(method => method.GetParameters().Length),
    ];

    public EntityFunctions() => SupportedMethods = Markers;

    public static string NameOf(Type tag) =>
        $"entity_{Convert.ToHexStringLower(SHA256.HashData(Encoding.UTF8.GetBytes(tag.ToString())))[..16]}";

    /// <summary>A result of type <c>bool</c> is a condition.</summary>
    public static Expression Call(Type tag, Type result, Expression entity, params Expression[] arguments) =>
        Expression.Call(
            Markers[arguments.Length].MakeGenericMethod(tag, result),
            arguments.Prepend(entity).Select(SqlOperators.Boxed)
        );

    public override bool AllowsNullableReturnType(MethodInfo method) => method.ReturnType != typeof(bool);

    public override HqlTreeNode BuildHql(
        MethodInfo method,
        Expression targetObject,
        ReadOnlyCollection<Expression> arguments,
        HqlTreeBuilder treeBuilder,
        IHqlExpressionVisitor visitor
    )
    {
        HqlExpression[] operands =
        [
            treeBuilder.Dot(visitor.Visit(arguments[0]).AsExpression(), treeBuilder.Ident("id")),
            .. arguments.Skip(1).Select(argument => visitor.Visit(argument).AsExpression()),
        ];
        var name = NameOf(method.GetGenericArguments()[0]);
        return method.ReturnType == typeof(bool)
            ? treeBuilder.BooleanMethodCall(name, operands)
            : treeBuilder.MethodCall(name, operands);
    }

    private static TResult Function<TTag, TResult>(object entity) => throw OnlyInSql();

    private static TResult Function<TTag, TResult>(object entity, object first) => throw OnlyInSql();

    private static TResult Function<TTag, TResult>(object entity, object first, object second) => throw OnlyInSql();

    private static NotSupportedException OnlyInSql() => new("This function runs only in the database.");
}
