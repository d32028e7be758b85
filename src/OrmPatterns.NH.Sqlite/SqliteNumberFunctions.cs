using System.Globalization;
using OrmPatterns.NH.Storage.Values;

namespace OrmPatterns.NH.Sqlite;

/// <summary>Arithmetic as .NET does it. SQLite has no decimals, and the two drivers bring different math functions.</summary>
internal static class SqliteNumberFunctions
{
    /// <summary>(operation, a, b) on decimals.</summary>
    public const string Decimal = "ormpatterns_decimal";

    /// <summary>(method, a, b) on doubles.</summary>
    public const string Math = "ormpatterns_math";

    /// <summary>(number): its text in the invariant culture.</summary>
    public const string Text = "ormpatterns_number_text";

    /// <summary>(value): the double that a text spells. SQLite's own parser can be one bit off.</summary>
    public const string Real = "ormpatterns_real";

    private const int SignificantDigits = 15;

    private static readonly Dictionary<string, Func<double, double, double>> Methods = new()
    {
        ["Acos"] = (a, _) => double.Acos(a),
        ["Asin"] = (a, _) => double.Asin(a),
        ["Atan"] = (a, _) => double.Atan(a),
        ["Atan2"] = double.Atan2,
        ["AwayFromZero"] = (a, digits) => double.Round(a, (int)digits, MidpointRounding.AwayFromZero),
        ["Ceiling"] = (a, _) => double.Ceiling(a),
        ["Cos"] = (a, _) => double.Cos(a),
        ["Cosh"] = (a, _) => double.Cosh(a),
        ["Exp"] = (a, _) => double.Exp(a),
        ["Floor"] = (a, _) => double.Floor(a),
        ["Log"] = (a, _) => double.Log(a),
        ["Log10"] = (a, _) => double.Log10(a),
        ["Pow"] = double.Pow,
        ["Remainder"] = (a, b) => a % b,
        ["Sin"] = (a, _) => double.Sin(a),
        ["Single"] = (a, _) => (float)a,
        ["Sinh"] = (a, _) => double.Sinh(a),
        ["Sqrt"] = (a, _) => double.Sqrt(a),
        ["Tan"] = (a, _) => double.Tan(a),
        ["Tanh"] = (a, _) => double.Tanh(a),
        ["ToEven"] = (a, digits) => double.Round(a, (int)digits, MidpointRounding.ToEven),
        ["Truncate"] = (a, _) => double.Truncate(a),
    };

    public static ScalarFunction[] All { get; } =
    [
        new(Decimal, 3, arguments => OnDecimals((string)arguments[0]!, arguments[1], arguments[2])),
        new(Math, 3, arguments => OnDoubles((string)arguments[0]!, arguments[1], arguments[2])),
        new(Text, 1, arguments =>
            arguments[0] is { } number ? Convert.ToString(number, CultureInfo.InvariantCulture) : null
        ),
        new(Real, 1, arguments => arguments[0] is string text ? ToDouble(text) : arguments[0]),
    ];

    public static bool HasMath(string method) => Methods.ContainsKey(method);

    private static double ToDouble(object number) => Convert.ToDouble(number, CultureInfo.InvariantCulture);

    private static double? OnDoubles(string method, object? first, object? second)
    {
        if (first is null || second is null)
        {
            return null;
        }

        // Adding zero turns a negative zero into the zero that it equals.
        var result = Methods[method](ToDouble(first), ToDouble(second)) + 0.0;
        return double.IsNaN(result) ? null : result;
    }

    private static object? OnDecimals(string operation, object? first, object? second)
    {
        if (first is null || second is null)
        {
            return null;
        }

        var a = ToDecimal(first);
        var b = ToDecimal(second);
        var result = operation switch
        {
            "+" => a + b,
            "-" => a - b,
            "%" => a % b,
            "Sum" => WithoutNoise(a, greatestTerm: b),
            "ToEven" => decimal.Round(a, (int)b, MidpointRounding.ToEven),
            _ => decimal.Round(a, (int)b, MidpointRounding.AwayFromZero),
        };
        return SqliteValues.BaseFormatOf(ValueKind.Decimal).Write(result);
    }

    private static decimal ToDecimal(object stored) =>
        (decimal?)StoredValues.Read(ValueKind.Decimal, stored)
        ?? throw new FormatException("a value in decimal arithmetic is no number that a decimal can hold.");

    /// <summary>Rounds a sum to the significant digits of its greatest term. Where terms cancel each other, only floating-point error lies below those.</summary>
    private static decimal WithoutNoise(decimal sum, decimal greatestTerm)
    {
        if (greatestTerm == 0)
        {
            return 0;
        }

        var wholeDigits = (int)double.Floor(double.Log10((double)greatestTerm)) + 1;
        return decimal.Round(sum, int.Clamp(SignificantDigits - wholeDigits, 0, 28));
    }
}
