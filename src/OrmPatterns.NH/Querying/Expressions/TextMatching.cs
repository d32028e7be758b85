using System.Collections.ObjectModel;
using System.Linq.Expressions;
using System.Reflection;
using NHibernate.Hql.Ast;
using NHibernate.Linq.Functions;
using NHibernate.Linq.Visitors;
using OrmPatterns.NH.Storage.Providers;

namespace OrmPatterns.NH.Querying;

/// <summary>Contains, StartsWith, EndsWith and Equals as in C#: no wildcards, and case counts unless a comparison says otherwise.</summary>
internal sealed class TextMatching : BaseHqlGeneratorForMethod
{
    public TextMatching()
    {
        SupportedMethods =
        [
            .. from method in typeof(string).GetMethods()
            let types = Array.ConvertAll(method.GetParameters(), parameter => parameter.ParameterType)
            where
                method.Name is nameof(string.Contains) or nameof(string.StartsWith) or nameof(string.EndsWith)
                    ? types.Length == 1 || types[^1] == typeof(StringComparison)
                    : method.Name == nameof(string.Equals) && types[^1] == typeof(StringComparison)
            select method,
        ];
    }

    public override bool AllowsNullableReturnType(MethodInfo method) => false;

    public override HqlTreeNode BuildHql(
        MethodInfo method,
        Expression targetObject,
        ReadOnlyCollection<Expression> arguments,
        HqlTreeBuilder treeBuilder,
        IHqlExpressionVisitor visitor
    )
    {
        var (text, part) = method.IsStatic ? (arguments[0], arguments[1]) : (targetObject, arguments[0]);
        var ignoresCase = IgnoresCase(arguments[^1]);
        if (method.Name == nameof(string.Equals))
        {
            var isNull = text is ConstantExpression { Value: null } || part is ConstantExpression { Value: null };
            var equals =
                ignoresCase && !isNull ? Expression.Equal(Upper(text), Upper(part)) : Expression.Equal(text, part);
            return visitor.Visit(equals);
        }

        var function = method.Name switch
        {
            nameof(string.Contains) => SqlFunctions.Contains,
            nameof(string.StartsWith) => SqlFunctions.StartsWith,
            _ => SqlFunctions.EndsWith,
        };
        return treeBuilder.BooleanMethodCall(function, [Operand(text), Operand(part)]);

        HqlExpression Operand(Expression operand) =>
            ignoresCase
                ? treeBuilder.MethodCall("upper", visitor.Visit(operand).AsExpression())
                : visitor.Visit(operand).AsExpression();
    }

    private static MethodCallExpression Upper(Expression text) =>
        Expression.Call(text, nameof(string.ToUpperInvariant), typeArguments: null);

    private static bool IgnoresCase(Expression last) =>
        last switch
        {
            ConstantExpression { Value: StringComparison comparison } => comparison
                is StringComparison.OrdinalIgnoreCase
                    or StringComparison.InvariantCultureIgnoreCase
                    or StringComparison.CurrentCultureIgnoreCase,
            _ when last.Type == typeof(StringComparison) => throw new NotSupportedException(
                "A StringComparison in a query cannot depend on the row. Pass a constant or a variable."
            ),
            _ => false,
        };
}
