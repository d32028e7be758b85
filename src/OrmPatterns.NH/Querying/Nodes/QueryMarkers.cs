using System.Linq.Expressions;
using NHibernate;

namespace OrmPatterns.NH.Querying;

/// <summary>SQL that a feature defines for one entity. <c>{key}</c> stands for the columns of its id, and <c>{0}</c> for the argument.</summary>
/// <param name="Template">The SQL.</param>
/// <param name="NeedsFlush">Whether any pending change can alter its result, whichever table it is to.</param>
internal sealed record EntityFunction(string Template, bool NeedsFlush = false)
{
    /// <summary>Whether it scores a keyword search.</summary>
    public bool IsRank { get; init; }
}

/// <summary>Marks a public operator that follows a reference to the same class. Like LINQ's own, it can stand inside a lambda.</summary>
[AttributeUsage(AttributeTargets.Method)]
internal sealed class TreeOperatorAttribute : Attribute;

/// <summary>Operators that the library's front ends need and LINQ lacks. Only the compiler gives them a meaning.</summary>
internal static class QueryMarkers
{
    /// <summary>Loads the paths, with commas between them.</summary>
    public static IQueryable<T> With<T>(IQueryable<T> source, string paths) => throw OnlyInSql();

    /// <summary>Loads what a request names, which has at most one collection.</summary>
    public static IQueryable<T> Fetching<T>(IQueryable<T> source, object request) => throw OnlyInSql();

    /// <summary>Locks the rows. Unlike <c>WithLock</c>, it compares no versions.</summary>
    public static IQueryable<T> LockRows<T>(IQueryable<T> source, LockMode mode) => throw OnlyInSql();

    /// <summary>Locks the rows that no other transaction has locked, and leaves out the others.</summary>
    public static IQueryable<T> SkipLocked<T>(IQueryable<T> source) => throw OnlyInSql();

    /// <summary>Completes the order, so that it leaves no ties.</summary>
    public static IQueryable<T> Stable<T>(IQueryable<T> source) => throw OnlyInSql();

    /// <summary>The body of a view's lambda, in which the rules of views hold.</summary>
    public static T View<T>(T body) => throw OnlyInSql();

    /// <summary>A result that a delegate makes straight from the columns.</summary>
    public static object Record(object create, object?[] columns) => throw OnlyInSql();

    /// <summary>Equality for any type, and part by part for a key of several. Null equals null.</summary>
    public static bool AreEqual(object? left, object? right) => throw OnlyInSql();

    /// <summary>The equality of a join: null matches nothing, except as a part of a key.</summary>
    public static bool KeysMatch(object? left, object? right) => throw OnlyInSql();

    /// <summary>An order comparison for any type, given as an <see cref="ExpressionType"/>.</summary>
    public static bool Compare(object? left, object? right, int comparison) => throw OnlyInSql();

    /// <summary>Like <see cref="Compare"/>, but as a sort does it: an enum that is stored by name goes by that name.</summary>
    public static bool CompareAsSorted(object? left, object? right, int comparison) => throw OnlyInSql();

    /// <summary>The text in upper case. Null stays null.</summary>
    public static string? Upper(string? text) => throw OnlyInSql();

    /// <summary>The number as the database converts it to a double.</summary>
    public static double? AsDouble(object? number) => throw OnlyInSql();

    public static bool Like(string? text, string pattern) => throw OnlyInSql();

    /// <summary>Whether the parts are one of the keys, which are a list of arrays. An entity stands for the parts of its id.</summary>
    public static bool InKeys(object keys, object?[] parts) => throw OnlyInSql();

    /// <summary>A function without arguments that the dialect has.</summary>
    public static T DialectFunction<T>(string name) => throw OnlyInSql();

    public static T Function<T>(EntityFunction function, object entity, string? argument) => throw OnlyInSql();

    public static MethodCallExpression Call(string name, params Expression[] operands) =>
        Expression.Call(
            typeof(QueryMarkers).GetMethod(name)!,
            operands.Select(operand => name == nameof(Like) ? operand : QueryCalls.Boxed(operand))
        );

    public static Expression Comparison(string name, Expression left, Expression right, ExpressionType comparison) =>
        Expression.Call(
            typeof(QueryMarkers).GetMethod(name)!,
            QueryCalls.Boxed(left),
            QueryCalls.Boxed(right),
            Expression.Constant((int)comparison)
        );

    public static Expression Operator(string name, Expression source, params Expression[] arguments) =>
        StaticCalls.Call(typeof(QueryMarkers), name, [QueryCalls.ElementOf(source)], [source, .. arguments]);

    public static Expression HasKeyIn(Expression keys, params IEnumerable<Expression> parts) =>
        Call(nameof(InKeys), keys, QueryCalls.Row(parts));

    /// <summary>The entities whose ids are among the keys.</summary>
    public static Expression WithIds(Expression source, Expression keys) =>
        QueryCalls.Where(source, row => HasKeyIn(keys, row));

    public static Expression CallFunction<T>(EntityFunction function, Expression entity, string? argument = null) =>
        CallFunction<T>(function, entity, Expression.Constant(argument, typeof(string)));

    public static Expression CallFunction<T>(EntityFunction function, Expression entity, Expression argument) =>
        Expression.Call(
            typeof(QueryMarkers),
            nameof(Function),
            [typeof(T)],
            Expression.Constant(function),
            entity,
            argument
        );

    public static Expression AsView(Expression body) =>
        StaticCalls.Call(typeof(QueryMarkers), nameof(View), [body.Type], body);

    private static NotSupportedException OnlyInSql() => new("This operator runs only in a query of OrmPatterns.NH.");

    /// <summary>The mapped member of that name, for an owner whose class does not declare it.</summary>
    public static object Member(object owner, string name) =>
        throw new NotSupportedException($"'{name}' of {owner.GetType().Name} can be read only in a query.");

    public static Expression MemberOf(Expression owner, string name) =>
        Expression.Call(
            typeof(QueryMarkers),
            nameof(Member),
            null,
            Expression.Convert(owner, typeof(object)),
            Expression.Constant(name)
        );
}
