using System.Collections;
using System.Globalization;
using System.Linq.Expressions;
using NHibernate;
using OrmPatterns.NH.Generated;
using OrmPatterns.NH.Storage.Values;

namespace OrmPatterns.NH.Querying;

/// <summary>A condition as method names, examples and query strings state it. Its values are the arguments from <c>Argument</c> on.</summary>
internal sealed record ConditionText(
    string Path,
    ConditionKind Kind,
    int Argument,
    bool Not = false,
    bool IgnoreCase = false
)
{
    /// <summary>
    /// Whether it comes from a query string, where a collection is a member with several values. There, a text is
    /// sought in each, and a negation means that none of them matches.
    /// </summary>
    public bool IsOfValues { get; init; }
}

/// <summary>Gives the expression that stands for an argument.</summary>
/// <param name="index">Which argument.</param>
/// <param name="type">The type of the expression.</param>
/// <param name="convert">Gives the argument that type.</param>
internal delegate Expression ArgumentSource(int index, Type type, Func<object?, object?> convert);

/// <summary>One condition on a mapped member, as a LINQ expression.</summary>
internal sealed class Condition
{
    private readonly ConditionText _text;

    public Condition(EntityModel entity, ConditionText text)
    {
        _text = text;
        Path = entity.Path(text.Path);
        var isWhole =
            text.Kind is ConditionKind.Equal or ConditionKind.In or ConditionKind.Null || IsOnCollection || IsOnEnumSet;
        if (!isWhole && (Path.Element.IsEntityType || Path.Element.IsComponentType))
        {
            throw new QueryException(
                $"{entity.Name}.{Path} is not a single value, so {text.Kind} does not apply to it. Name one of its members."
            );
        }
    }

    public PropertyPath Path { get; }

    /// <summary>Whether it is about the collection at the end of the path, rather than about one of its elements.</summary>
    public bool IsOnCollection =>
        Path.EndsInCollection && !_text.IsOfValues && _text.Kind is ConditionKind.Empty or ConditionKind.Containing;

    /// <summary>For a condition that no element of a collection may meet, that condition. Null for any other.</summary>
    public Condition? Forbidden
    {
        get
        {
            // A missing value is the absence of any that is not null.
            var isNegative = _text.Kind == ConditionKind.Null ? !_text.Not : _text.Not;
            return _text.IsOfValues && Path.CrossesCollection && isNegative
                ? new Condition(Path.Entity, _text with { Not = !_text.Not })
                : null;
        }
    }

    private bool IsOnEnumSet =>
        Enums.MembersOfSet(Path.Element) is not null && _text.Kind is ConditionKind.Empty or ConditionKind.Containing;

    private bool FoldsCase => _text.IgnoreCase && Path.ValueType == typeof(string);

    /// <summary>The condition on <paramref name="owner"/>, which is what the first <paramref name="from"/> steps lead to.</summary>
    public Expression Build(Expression owner, int from, ArgumentSource arguments)
    {
        var test = Test(Path.On(owner, from), arguments);
        return _text.Not ? Expression.Not(test) : test;
    }

    // A pattern must not end in its escape character.
    private static string? Pattern(object? argument) =>
        argument is string text && (text.Length - text.TrimEnd('\\').Length) % 2 == 1 ? text + '\\' : (string?)argument;

    private static MethodCallExpression AreEqual(Expression left, Expression right) =>
        QueryMarkers.Call(nameof(QueryMarkers.AreEqual), left, right);

    private Expression Test(Expression value, ArgumentSource arguments)
    {
        switch (_text.Kind)
        {
            case ConditionKind.Empty when IsOnCollection || IsOnEnumSet:
                return Expression.Not(QueryCalls.Call(value, nameof(Enumerable.Any)));
            case ConditionKind.Containing when IsOnEnumSet:
                return QueryCalls.Call(
                    value,
                    nameof(Enumerable.Contains),
                    arguments(_text.Argument, QueryCalls.ElementOf(value), member => member)
                );
            case ConditionKind.Containing when IsOnCollection:
                return Predicates.Any(value, Path.Steps[^1], item => AreEqual(Fold(item), Value(0)));
            case ConditionKind.Null:
                return AreEqual(value, Expression.Constant(null));
            case ConditionKind.True or ConditionKind.False:
                return AreEqual(value, Expression.Constant(_text.Kind == ConditionKind.True));
            case ConditionKind.Equal:
                return AreEqual(Fold(value), Value(0));
            case ConditionKind.In:
                var list = arguments(_text.Argument, typeof(List<object>), ConvertList);
                return QueryCalls.Call(list, nameof(Enumerable.Contains), QueryCalls.Boxed(Fold(value)));
            case ConditionKind.Like
            or ConditionKind.StartingWith
            or ConditionKind.EndingWith
            or ConditionKind.Containing:
                return Matches(value, arguments(_text.Argument, typeof(string), ConvertText));
            case ConditionKind.Between:
                return Expression.AndAlso(
                    Compare(ExpressionType.GreaterThanOrEqual, 0),
                    Compare(ExpressionType.LessThanOrEqual, 1)
                );
            default:
                var operatorName = _text.Kind.ToString().Replace("Equal", "OrEqual", StringComparison.Ordinal);
                return Compare(Enum.Parse<ExpressionType>(operatorName), 0);
        }

        Expression Value(int offset) =>
            arguments(_text.Argument + offset, QueryCalls.MakeNullable(Path.ValueType), Convert);

        Expression Compare(ExpressionType comparison, int offset) =>
            QueryMarkers.Comparison(nameof(QueryMarkers.Compare), Fold(value), Value(offset), comparison);
    }

    /// <summary>Matches text against a pattern, prefix, suffix or part. A null argument matches null.</summary>
    private ConditionalExpression Matches(Expression value, Expression part)
    {
        var method = _text.Kind switch
        {
            ConditionKind.StartingWith => nameof(string.StartsWith),
            ConditionKind.EndingWith => nameof(string.EndsWith),
            _ => nameof(string.Contains),
        };
        var test =
            _text.Kind == ConditionKind.Like
                ? QueryMarkers.Call(nameof(QueryMarkers.Like), Fold(value), part)
                : Expression.Call(Fold(value), typeof(string).GetMethod(method, [typeof(string)])!, part);
        return Expression.Condition(
            Expression.Equal(part, Expression.Constant(null)),
            AreEqual(value, Expression.Constant(null)),
            test
        );
    }

    private Expression Fold(Expression value) => FoldsCase ? TextFunctions.Upper(value) : value;

    /// <summary>Converts each item of a list. An argument that is no list stands for a list of one null.</summary>
    private List<object?> ConvertList(object? argument)
    {
        var items = argument as IEnumerable ?? (object?[])[null];
        return items.Cast<object?>().Select(Convert).ToList();
    }

    private object? ConvertText(object? argument) =>
        Convert(_text.Kind == ConditionKind.Like ? Pattern(argument) : argument);

    /// <summary>An argument as the member holds it.</summary>
    private object? Convert(object? value)
    {
        if (value is string text && FoldsCase)
        {
            return text.ToUpperInvariant();
        }

        if (value is null || !Numbers.IsNumber(Path.ValueType) || value.GetType() == Path.ValueType)
        {
            return value;
        }

        var converted = StoredValues.ConvertTo(Path.ValueType, value);
        if (
            converted is null
            || !Equals(System.Convert.ChangeType(converted, value.GetType(), CultureInfo.InvariantCulture), value)
        )
        {
            throw new InvalidSearchException(
                Path.ToString(),
                $"is a {Path.ValueType.Name}, which cannot hold the number that it is compared with."
            );
        }

        return converted;
    }
}
