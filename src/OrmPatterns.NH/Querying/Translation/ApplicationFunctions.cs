using System.Collections;
using System.Linq.Expressions;
using System.Reflection;
using NHibernate;
using NHibernate.Linq;
using NHibernate.Linq.Functions;
using NHibernate.Type;
using OrmPatterns.NH.Storage.Values;

namespace OrmPatterns.NH.Querying;

/// <summary>Translates the methods and properties whose SQL the application defines.</summary>
internal static class ApplicationFunctions
{
    public static bool IsApplicationFunction(this Scope scope, Expression node) =>
        scope.GeneratorOf(node) is not null || (node is MethodCallExpression call && AttributeOf(call) is not null);

    public static SqlExpression? TranslateApplicationFunction(this Scope scope, Expression node)
    {
        if (scope.GeneratorOf(node) is { } generator)
        {
            return new HqlConverter(scope, node).Convert(generator);
        }

        if (node is not MethodCallExpression call || AttributeOf(call) is not { } attribute)
        {
            return null;
        }

        var name = string.IsNullOrEmpty(attribute.Name) ? call.Method.Name : attribute.Name;
        var operands = call
            .Arguments.Prepend(call.Object)
            .OfType<Expression>()
            .Select(operand => scope.ToSql(operand))
            .ToList();
        var template = scope.TemplateOf(name, [.. operands.Select((_, i) => HqlConverter.Placeholder(i))]);
        return HqlConverter.ForeignCall(template, call.Type, operands);
    }

    /// <summary>
    /// Calls a dialect function without arguments. A clock function gets the <see cref="DateTimeKind"/> of its .NET
    /// counterpart.
    /// </summary>
    public static SqlExpression CallDialect(this Scope scope, string function, Type type)
    {
        var call = HqlConverter.ForeignCall(scope.TemplateOf(function, []), type, []);
        return function switch
        {
            "current_timestamp" or "current_date" => call.As(StoredValueType.For(NHibernateUtil.LocalDateTime)),
            "current_utctimestamp" => call.As(StoredValueType.For(NHibernateUtil.UtcDateTime)),
            _ => call,
        };
    }

    /// <summary>
    /// The SQL of a function as the dialect writes it. A function that the dialect lacks is called by its name.
    /// </summary>
    public static string TemplateOf(this Scope scope, string function, string[] arguments)
    {
        var factory = scope.Context.Factory;
        var registered = factory.SQLFunctionRegistry.FindSQLFunction(function);
        return registered?.Render(new ArrayList(arguments), factory).ToString()
            ?? $"{function}({string.Join(", ", arguments)})";
    }

    private static LinqExtensionMethodAttribute? AttributeOf(MethodCallExpression call) =>
        call.Method.GetCustomAttribute<LinqExtensionMethodAttribute>(inherit: false);

    /// <summary>
    /// The application's HQL generator for a member. NHibernate's own generators are ignored, because the compiler
    /// translates all their members itself.
    /// </summary>
    private static object? GeneratorOf(this Scope scope, Expression node)
    {
        var registry = scope.Context.Factory.Settings.LinqToHqlGeneratorsRegistry;
        object? generator = node switch
        {
            MethodCallExpression call when registry.TryGetGenerator(call.Method, out IHqlGeneratorForMethod found) =>
                found,
            MemberExpression access when registry.TryGetGenerator(access.Member, out IHqlGeneratorForProperty found) =>
                found,
            _ => null,
        };
        return generator?.GetType().Assembly == typeof(IType).Assembly ? null : generator;
    }
}
