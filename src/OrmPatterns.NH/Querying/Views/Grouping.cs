using System.Linq.Expressions;
using System.Reflection;
using NHibernate.Type;

namespace OrmPatterns.NH.Querying;

/// <summary>
/// Groups rows into nested lists. Each row ends up in the result, so the database sends the columns that the lambda names, and the
/// lambda runs on those in place of entities.
/// </summary>
internal sealed class Grouping(ViewLevel level, ParameterExpression all, Expression rows) : ExpressionVisitor
{
    private static readonly string[] Allowed =
    [
        "GroupBy",
        "Select",
        "OrderBy",
        "OrderByDescending",
        "ThenBy",
        "ThenByDescending",
        "Order",
        "OrderDescending",
        "Distinct",
        "ToList",
        "ToArray",
        "ToHashSet",
        "Count",
        "LongCount",
        "Sum",
        "Min",
        "Max",
        "Average",
    ];

    private readonly Dictionary<ParameterExpression, ParameterExpression> _parameters = [];

    public static Expression Rewrite(ViewLevel level, Expression body, ParameterExpression all, Expression rows)
    {
        try
        {
            return new Grouping(level, all, rows).Visit(body)!;
        }
        catch (Exception failure) when (failure is ArgumentException or InvalidOperationException)
        {
            throw ViewReader.Unsupported(body, "Groups hold mapped values, not entities or their collections.");
        }
    }

    public static Func<List<ViewRow>, object> Compile(ViewLevel level, Expression body, ParameterExpression all)
    {
        var rows = Expression.Parameter(typeof(List<ViewRow>), "rows");
        var groups = Rewrite(level, body, all, rows);
        return body.Type.IsAssignableFrom(groups.Type)
            ? Expression.Lambda<Func<List<ViewRow>, object>>(groups, rows).Compile()
            : throw ViewReader.Unsupported(body, "Select a record for each group.");
    }

    public override Expression? Visit(Expression? node)
    {
        var bare =
            node is UnaryExpression { NodeType: ExpressionType.Convert } cast
            && Nullable.GetUnderlyingType(cast.Type) == cast.Operand.Type
                ? cast.Operand
                : node;
        return
            bare is MemberExpression
            && ViewReader.RootOf(bare) is ParameterExpression item
            && item.Type == level.Row.Type
            && ViewReader.PathOf(bare, level.Factory) is ({ EndsInCollection: false, Element: not EntityType }, _)
            ? ViewReader.Column(
                level,
                Visit(item)!,
                QueryCalls.Inline(Expression.Lambda(bare, item), level.Row),
                node!.Type
            )
            : base.Visit(node);
    }

    protected override Expression VisitParameter(ParameterExpression node) =>
        node == all ? rows
        : Map(node.Type) == node.Type ? node
        : _parameters.GetValueOrDefault(node) ?? (_parameters[node] = Expression.Parameter(Map(node.Type), node.Name));

    protected override Expression VisitLambda<T>(Expression<T> node) =>
        Expression.Lambda(
            Map(typeof(T)),
            Visit(node.Body)!,
            node.Parameters.Select(one => (ParameterExpression)Visit(one)!)
        );

    protected override Expression VisitMember(MemberExpression node) =>
        node.Expression is { } owner && Map(owner.Type) != owner.Type
            ? Expression.Property(Visit(owner)!, node.Member.Name)
            : base.VisitMember(node);

    protected override Expression VisitMethodCall(MethodCallExpression node) =>
        node.Method.DeclaringType != typeof(Enumerable) ? base.VisitMethodCall(node)
        : Allowed.Contains(node.Method.Name)
            ? Expression.Call(Map(node.Method), node.Arguments.Select(argument => Visit(argument)!))
        : throw ViewReader.Unsupported(
            node,
            "Groups are made after the rows are read, so filter the query or the list before GroupBy."
        );

    private MethodInfo Map(MethodInfo method) =>
        method.IsGenericMethod
            ? method.GetGenericMethodDefinition().MakeGenericMethod(Array.ConvertAll(method.GetGenericArguments(), Map))
            : method;

    private Type Map(Type type) =>
        type == level.Row.Type ? typeof(ViewRow)
        : type.IsGenericType
            ? type.GetGenericTypeDefinition().MakeGenericType(Array.ConvertAll(type.GetGenericArguments(), Map))
        : type;
}
