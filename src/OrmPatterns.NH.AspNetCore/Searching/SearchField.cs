using System.Globalization;
using System.Reflection;
using System.Text.RegularExpressions;
using Microsoft.Extensions.Primitives;
using OrmPatterns.NH.Generated;

namespace OrmPatterns.NH.AspNetCore;

/// <summary>One member that a client may filter by. It reads values alike in every culture, and guesses at none.</summary>
internal sealed partial class SearchField
{
    private static readonly CultureInfo Invariant = CultureInfo.InvariantCulture;

    private readonly Type _type;
    private readonly Func<string, object?> _parse;
    private readonly string _expected;

    public SearchField(string path, Type type, bool ignoresCase)
    {
        type = ElementTypeOf(type) ?? type;

        Path = path;
        IgnoresCase = ignoresCase;
        _type = Nullable.GetUnderlyingType(type) ?? type;
        var parser = ParserOf(_type)
            ?? throw new ArgumentException(
                $"{path} is a {_type.Name}, which cannot be read from text. Name one of its members, or implement IParsable.",
                nameof(type)
            );
        _parse = parser.Parse;
        _expected = parser.Expected;
    }

    public string Path { get; }

    public bool IgnoresCase { get; }

    /// <summary>The parameters that a client can send for this field.</summary>
    public IEnumerable<QueryParameter> Parameters(string name)
    {
        yield return new QueryParameter(
            name,
            _type,
            $"Equals this, which is {_expected}. Repeat it to allow several values."
        );
        yield return new QueryParameter($"{name}.not", _type, "Differs from this.");
        yield return new QueryParameter($"{name}.null", typeof(bool), "Whether the value is missing.");
        if (_type == typeof(string))
        {
            yield return new QueryParameter($"{name}.contains", _type, "Contains this text.");
            yield return new QueryParameter($"{name}.startsWith", _type, "Starts with this text.");
            yield return new QueryParameter($"{name}.endsWith", _type, "Ends with this text.");
        }

        if (_type != typeof(bool) && _type != typeof(Guid))
        {
            yield return new QueryParameter($"{name}.gt", _type, "Is greater than this.");
            yield return new QueryParameter($"{name}.gte", _type, "Is at least this.");
            yield return new QueryParameter($"{name}.lt", _type, "Is less than this.");
            yield return new QueryParameter($"{name}.lte", _type, "Is at most this.");
        }
    }

    /// <summary>Reads the conditions of one parameter of the query string. The test is the suffix of its key, such as <c>gte</c>.</summary>
    public IEnumerable<(ConditionKind Kind, object? Value, bool Not)> Conditions(
        string key,
        string test,
        StringValues values
    )
    {
        return test.ToUpperInvariant() switch
        {
            "" or "NOT" =>
            [
                values.Count == 1
                    ? (ConditionKind.Equal, Parse(values[0]), test != "")
                    : (ConditionKind.In, values.Select(Parse).ToList(), test != ""),
            ],
            "GT" => Each(ConditionKind.GreaterThan),
            "GTE" => Each(ConditionKind.GreaterThanEqual),
            "LT" => Each(ConditionKind.LessThan),
            "LTE" => Each(ConditionKind.LessThanEqual),
            "CONTAINS" when _type == typeof(string) => Each(ConditionKind.Containing),
            "STARTSWITH" when _type == typeof(string) => Each(ConditionKind.StartingWith),
            "ENDSWITH" when _type == typeof(string) => Each(ConditionKind.EndingWith),
            "NULL" => [(ConditionKind.Null, null, !ParseFlag(key, values))],
            _ => throw new InvalidSearchException(
                key,
                "has no such test. Use not, gt, gte, lt, lte or null, and on text contains, startsWith or endsWith."
            ),
        };

        IEnumerable<(ConditionKind, object?, bool)> Each(ConditionKind kind) =>
            values.Select(value => (kind, (object?)Parse(value), false));

        object Parse(string? text) =>
            _parse(text ?? "") ?? throw new InvalidSearchException(key, $"must be {_expected}.");
    }

    private static Type? ElementTypeOf(Type type)
    {
        if (type == typeof(string))
        {
            return null;
        }

        var enumerable = type.GetInterfaces()
            .Prepend(type)
            .FirstOrDefault(candidate => candidate.Name == typeof(IEnumerable<>).Name);
        return enumerable?.GetGenericArguments()[0];
    }

    private static bool ParseFlag(string key, StringValues values)
    {
        if (!bool.TryParse(values.ToString(), out var flag))
        {
            throw new InvalidSearchException(key, "must be true or false.");
        }

        return flag;
    }

    /// <summary>Returns a parser that gives null for bad text, and the words that tell a client what is expected.</summary>
    private static (Func<string, object?> Parse, string Expected)? ParserOf(Type type) =>
        type switch
        {
            _ when type == typeof(string) => (
                text => text.Contains('\0', StringComparison.Ordinal) ? null : text,
                "text without a NUL character"
            ),
            { IsEnum: true } => (text => ParseEnum(type, text), $"one of {string.Join(", ", Enum.GetNames(type))}"),
            _ when type == typeof(DateTime) => (
                text => Instant(text)?.UtcDateTime,
                "a date such as 2024-03-04 or 2024-03-04T15:30:00"
            ),
            _ when type == typeof(DateTimeOffset) => (text => Instant(text), "an instant such as 2024-03-04T15:30:00Z"),
            _ when type == typeof(DateOnly) => (
                text => DateOnly.TryParseExact(text, "yyyy-MM-dd", Invariant, default, out var date) ? date : null,
                "a date such as 2024-03-04"
            ),
            _ when type == typeof(TimeOnly) => (
                text =>
                    TimeOnly.TryParseExact(text, ["HH:mm", "HH:mm:ss.FFFFFFF"], Invariant, default, out var time)
                        ? time
                        : null,
                "a time such as 15:30"
            ),
            _ when type == typeof(TimeSpan) => (
                text =>
                    text.Contains(':', StringComparison.Ordinal)
                    && TimeSpan.TryParseExact(text, "c", Invariant, out var span)
                        ? span
                        : null,
                "a duration such as 1.02:30:00"
            ),
            _ when type == typeof(bool) => (Parsable(type), "true or false"),
            _ when Type.GetTypeCode(type) is >= TypeCode.SByte and <= TypeCode.Decimal => NumberParserOf(type),
            _ when type.GetInterfaces().Any(contract => contract.Name == typeof(IParsable<>).Name) => (
                Parsable(type),
                $"a {type.Name}"
            ),
            _ => null,
        };

    private static (Func<string, object?> Parse, string Expected) NumberParserOf(Type type)
    {
        var parse = Parsable(type);
        var isWhole = type.IsPrimitive && type != typeof(double) && type != typeof(float);
        var expected = isWhole ? "a whole number in range" : "a number such as 1234.5";
        return (text => Number().IsMatch(text) ? parse(text) : null, expected);
    }

    private static object? ParseEnum(Type type, string text)
    {
        var name = Array.Find(Enum.GetNames(type), member => member.Equals(text, StringComparison.OrdinalIgnoreCase));
        return name is null ? null : Enum.Parse(type, name);
    }

    private static DateTimeOffset? Instant(string text) =>
        IsoDate().IsMatch(text)
        && DateTimeOffset.TryParse(text, Invariant, DateTimeStyles.AssumeUniversal, out var instant)
            ? instant
            : null;

    private static Func<string, object?> Parsable(Type type) =>
        typeof(SearchField)
            .GetMethod(nameof(TryParse), BindingFlags.NonPublic | BindingFlags.Static)!
            .MakeGenericMethod(type)
            .CreateDelegate<Func<string, object?>>();

    private static object? TryParse<TValue>(string text)
        where TValue : IParsable<TValue> =>
        !text.Contains('\0', StringComparison.Ordinal) && TValue.TryParse(text, Invariant, out var value)
            ? value
            : null;

    // Without this pattern, "1,5" would be read as fifteen.
    [GeneratedRegex(@"^-?[0-9]{1,29}(\.[0-9]{1,29})?\z")]
    private static partial Regex Number();

    [GeneratedRegex(
        @"^[0-9]{4}-[0-9]{2}-[0-9]{2}([T ][0-9]{2}:[0-9]{2}(:[0-9]{2}(\.[0-9]{1,7})?)?(Z|[+-][0-9]{2}:[0-9]{2})?)?\z"
    )]
    private static partial Regex IsoDate();
}
