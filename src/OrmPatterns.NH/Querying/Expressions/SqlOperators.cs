using System.Collections.ObjectModel;
using System.Linq.Expressions;
using System.Reflection;
using NHibernate.Hql.Ast;
using NHibernate.Linq;
using NHibernate.Linq.Functions;
using NHibernate.Linq.Visitors;
using OrmPatterns.NH.Generated;
using OrmPatterns.NH.Storage.Providers;

namespace OrmPatterns.NH.Querying;

/// <summary>
/// SQL's own operators as LINQ expressions. They take operands of any mapped type, which C#'s do not, and know nothing
/// of null: whoever builds a condition says what null means in it.
/// </summary>
internal static class SqlOperators
{
    public static Expression Never => Call(nameof(Markers.Never));

    // Comparisons are binary nodes: in a method call, NHibernate would join a reference's table only to read its id.
    public static Expression Equal(Expression left, Expression right) => Expression.Equal(Boxed(left), Boxed(right));

    public static Expression Compare(Expression left, Expression right, bool greater, bool orEqual)
    {
        // NHibernate's plan cache tells such nodes apart by their method alone.
        var type = greater
            ? (orEqual ? ExpressionType.GreaterThanOrEqual : ExpressionType.GreaterThan)
            : (orEqual ? ExpressionType.LessThanOrEqual : ExpressionType.LessThan);
        return Expression.MakeBinary(
            type,
            Boxed(left),
            Boxed(right),
            liftToNull: false,
            typeof(Markers).GetMethod(type.ToString())
        );
    }

    public static Expression IsNull(Expression value) => Expression.Equal(Boxed(value), Expression.Constant(null));

    /// <summary>Selects the value, which may be null where a reference on the way to it is.</summary>
    public static Expression Value(Expression value) =>
        value.Type.IsValueType && Nullable.GetUnderlyingType(value.Type) is null
            ? Expression.Convert(value, typeof(Nullable<>).MakeGenericType(value.Type))
            : value;

    public static Expression Upper(Expression text) => Call(nameof(Markers.Upper), text);

    public static Expression NullsAreLeast(Expression key) => Call(nameof(Markers.NullsAreLeast), key);

    public static Expression Matches(ConditionKind match, Expression text, Expression part) =>
        Call(match.ToString(), text, part);

    public static Expression InKeySet(Expression keys, IEnumerable<Expression> parts) =>
        Call(nameof(Markers.InKeySet), keys, Expression.NewArrayInit(typeof(object), parts.Select(Boxed)));

    /// <summary>The entities whose ids are in the key set. It names no member, so it joins nothing and suits any shape of id.</summary>
    public static Expression WithIds(Expression source, Expression keys) =>
        QueryCalls.Where(source, row => HasIdIn(keys, row));

    public static Expression HasIdIn(Expression keys, Expression entity) => Call(nameof(Markers.HasIdIn), keys, entity);

    /// <summary>Has the database compute the value, and join every reference on the way to it.</summary>
    public static Expression InSql(Expression value) => Call(nameof(Markers.InSql), value);

    /// <summary>The place of an element in its list.</summary>
    public static Expression IndexOf(Expression element) => Call(nameof(Markers.IndexOf), element);

    public static Expression Boxed(Expression value) =>
        value.Type.IsValueType ? Expression.Convert(value, typeof(object)) : value;

    public static Expression All(IEnumerable<Expression> conditions) =>
        Balanced([.. conditions], Expression.AndAlso) ?? Expression.Not(Never);

    public static Expression Any(IEnumerable<Expression> conditions) =>
        Balanced([.. conditions], Expression.OrElse) ?? Never;

    // NHibernate's visitors recurse, so a long chain is kept shallow.
    private static Expression? Balanced(
        ReadOnlySpan<Expression> parts,
        Func<Expression, Expression, Expression> join
    ) =>
        parts switch
        {
            [] => null,
            [var only] => only,
            _ => join(Balanced(parts[..(parts.Length / 2)], join)!, Balanced(parts[(parts.Length / 2)..], join)!),
        };

    private static MethodCallExpression Call(string name, params Expression[] operands) =>
        Expression.Call(typeof(Markers).GetMethod(name)!, operands.Select(Boxed));

    internal sealed class Generator : BaseHqlGeneratorForMethod
    {
        public Generator() => SupportedMethods = typeof(Markers).GetMethods(BindingFlags.Public | BindingFlags.Static);

        public override bool AllowsNullableReturnType(MethodInfo method) => false;

        public override HqlTreeNode BuildHql(
            MethodInfo method,
            Expression targetObject,
            ReadOnlyCollection<Expression> arguments,
            HqlTreeBuilder treeBuilder,
            IHqlExpressionVisitor visitor
        )
        {
            var operands = arguments
                .SelectMany(argument =>
                    argument is NewArrayExpression list ? list.Expressions : (IEnumerable<Expression>)[argument]
                )
                .Select(operand => visitor.Visit(operand).AsExpression())
                .ToArray();
            return method.Name switch
            {
                nameof(Markers.Never) => treeBuilder.Equality(treeBuilder.Constant(1), treeBuilder.Constant(0)),
                nameof(Markers.HasIdIn) => treeBuilder.BooleanMethodCall(
                    SqlFunctions.InKeySet,
                    [operands[0], treeBuilder.Dot(operands[1], treeBuilder.Ident("id"))]
                ),
                nameof(Markers.InSql) => operands[0],
                nameof(Markers.IndexOf) => treeBuilder.MethodCall("index", operands),
                nameof(Markers.Upper) => treeBuilder.MethodCall("upper", operands),
                nameof(Markers.NullsAreLeast) => treeBuilder.MethodCall(SqlFunctions.NullsAreLeast, operands),
                nameof(Markers.Like) => treeBuilder.BooleanMethodCall(SqlFunctions.Like, operands),
                nameof(Markers.StartingWith) => treeBuilder.BooleanMethodCall(SqlFunctions.StartsWith, operands),
                nameof(Markers.EndingWith) => treeBuilder.BooleanMethodCall(SqlFunctions.EndsWith, operands),
                nameof(Markers.Containing) => treeBuilder.BooleanMethodCall(SqlFunctions.Contains, operands),
                _ => treeBuilder.BooleanMethodCall(SqlFunctions.InKeySet, operands),
            };
        }
    }

    private static class Markers
    {
        [NoPreEvaluation]
        public static bool Never() => throw OnlyInSql();

        public static bool LessThan(object left, object right) => throw OnlyInSql();

        public static bool LessThanOrEqual(object left, object right) => throw OnlyInSql();

        public static bool GreaterThan(object left, object right) => throw OnlyInSql();

        public static bool GreaterThanOrEqual(object left, object right) => throw OnlyInSql();

        public static object InSql(object value) => throw OnlyInSql();

        public static object IndexOf(object element) => throw OnlyInSql();

        public static object Upper(object text) => throw OnlyInSql();

        [NoPreEvaluation]
        public static object NullsAreLeast(object key) => throw OnlyInSql();

        public static bool Like(object text, object pattern) => throw OnlyInSql();

        public static bool StartingWith(object text, object part) => throw OnlyInSql();

        public static bool EndingWith(object text, object part) => throw OnlyInSql();

        public static bool Containing(object text, object part) => throw OnlyInSql();

        public static bool HasIdIn(object keys, object row) => throw OnlyInSql();

        public static bool InKeySet(object keys, object[] parts) => throw OnlyInSql();

        private static NotSupportedException OnlyInSql() => new("This operator runs only in the database.");
    }
}
