using System.Data;
using System.Globalization;

namespace OrmPatterns.NH.Storage.Values;

/// <summary>What a column can hold. A null bound is no bound.</summary>
internal sealed record ColumnLimits(int? Length = null, int? Precision = null, int? Scale = null)
{
    public static ColumnLimits None { get; } = new();

    /// <summary>Whether the column stores text that looks like a number as that number, as SQLite's numeric affinities do.</summary>
    public bool ParsesText { get; init; }

    /// <summary>Whether the column keeps only the digits of a floating-point number that are certain, as PostgreSQL's numeric does.</summary>
    public bool RoundsFloats { get; init; }

    /// <summary>For a floating-point column, the greatest whole number up to which it holds them all.</summary>
    public long? GreatestWhole { get; init; }

    /// <summary>For an interval that ends in days, hours or minutes, the ticks of that unit.</summary>
    public long? TicksPerUnit { get; init; }

    /// <summary>These bounds, and the other's where these have none.</summary>
    public ColumnLimits Or(ColumnLimits other) =>
        new(Length ?? other.Length, Precision ?? other.Precision, Scale ?? other.Scale);

    /// <summary>Why the column would not give the value back as it is, or null if it would.</summary>
    public string? Refusal(object value) =>
        value switch
        {
            string text when ParsesText && IsChangedByParsing(text) =>
                "looks like a number, and its column would store it as one, without its zeros or sign. Declare the column as TEXT.",
            int
            or long
            or uint
            or ulong when Math.Abs(Convert.ToDecimal(value, CultureInfo.InvariantCulture)) > GreatestWhole =>
                "is too large for its floating-point column, which would round it. Change the column to an integer type.",
            TimeSpan duration when duration.Ticks % TicksPerUnit is not (null or 0) =>
                "is finer than the smallest unit of its interval column. Round it, or change the column to a plain interval.",
            double or float when (RoundsFloats || Scale is not null) && IsTooSmallForDecimal(value) =>
                "is too close to zero for its numeric column. Round it, or use a floating-point column.",
            double or float when RoundsFloats && IsChangedByRounding(value) =>
                $"has more than the {(value is float ? 6 : 15)} significant digits that its numeric column would keep. Round it, or use a floating-point column.",
            double number when Scale is not null && Math.Abs(number) < 7e28 => Refusal(
                decimal.Parse(
                    number.ToString(CultureInfo.InvariantCulture),
                    NumberStyles.Float,
                    CultureInfo.InvariantCulture
                )
            ),
            float number when Scale is not null && Math.Abs(number) < 7e28 => Refusal((decimal)number),
            int
            or long
            or decimal
                when Scale is int scale and < 0 and >= -28
                    && Convert.ToDecimal(value, CultureInfo.InvariantCulture) % PowerOfTen(-scale) != 0 =>
                $"is no multiple of {PowerOfTen(-scale)}, to which its column would round it. Round it, or declare a greater scale.",

            // Databases count characters; .NET counts UTF-16 units, which are never fewer.
            string text when text.Length > Length && text.EnumerateRunes().Count() > Length =>
                $"is longer than the {Length} characters that its column holds. Shorten it, or declare a greater length.",
            byte[] bytes when bytes.Length > Length =>
                $"is longer than the {Length} bytes that its column holds. Shorten it, or declare a greater length.",
            decimal number when Scale is int scale and >= 0 and <= 28 && decimal.Round(number, scale) != number =>
                $"has more than the {Scale} decimal places that its column holds. Round it, or declare a greater scale.",
            decimal number
                when Precision - Scale is int digits and >= 0 and <= 28 && Math.Abs(number) >= PowerOfTen(digits) =>
                $"has more than the {digits} digits before the decimal point that its column holds. Declare a greater precision.",
            _ => null,
        };

    private static bool IsTooSmallForDecimal(object value) =>
        Math.Abs(Convert.ToDouble(value, CultureInfo.InvariantCulture)) is > 0 and < 1e-28;

    private static bool IsChangedByRounding(object value)
    {
        var invariant = CultureInfo.InvariantCulture;
        return value is float number
            ? !float.Parse(number.ToString("G6", invariant), invariant).Equals(number)
            : !double.Parse(((double)value).ToString("G15", invariant), invariant).Equals(value);
    }

    private static bool IsChangedByParsing(string text)
    {
        var invariant = CultureInfo.InvariantCulture;
        if (long.TryParse(text, invariant, out var whole))
        {
            return whole.ToString(invariant) != text;
        }

        return text.AsSpan().ContainsAnyInRange('0', '9')
            && double.TryParse(text, NumberStyles.Float, invariant, out var number)
            && number.ToString(invariant) != text;
    }

    private static decimal PowerOfTen(int exponent) => exponent == 0 ? 1m : 10m * PowerOfTen(exponent - 1);
}

/// <summary>What was found out about a column in the database.</summary>
internal sealed record ColumnFacts(StoredFormat Format, ColumnLimits Limits);

/// <summary>A column of the mapping. Its table and quoted name are ready to stand in SQL.</summary>
internal sealed class MappedColumn(string table, string name, string quotedName, string member)
{
    public string Table { get; } = table;

    public string Name { get; } = name;

    public string QuotedName { get; } = quotedName;

    public string Member { get; } = member;

    public required ValueKind Kind { get; init; }

    public required DbType DbType { get; init; }

    public required ColumnLimits Limits { get; init; }

    /// <summary>For a foreign key, the column whose format it must share.</summary>
    public MappedColumn? Referenced { get; set; }

    /// <summary>Known from the first rows, which is enough to read and write.</summary>
    public ColumnFacts? Sampled { get; set; }

    /// <summary>Known from all rows, which comparisons need.</summary>
    public ColumnFacts? Surveyed { get; set; }
}

/// <summary>The columns of the mapping, by the names that statements use.</summary>
internal sealed class MappedColumns
{
    private readonly Dictionary<string, Dictionary<string, MappedColumn>> _tables = new(
        StringComparer.OrdinalIgnoreCase
    );

    /// <summary>The schema of the tables whose maps name none, as a statement may spell it out.</summary>
    public string? DefaultSchema { get; set; }

    public void Add(MappedColumn column)
    {
        var table = column.Table.Replace("\"", "", StringComparison.Ordinal);
        if (!_tables.TryGetValue(table, out var columns))
        {
            columns = new(StringComparer.OrdinalIgnoreCase);
            _tables[table] = columns;
        }

        columns.TryAdd(column.Name, column);
    }

    public bool HasTable(string table) => ColumnsOf(table) is not null;

    public MappedColumn? Find(string table, string column) => ColumnsOf(table)?.GetValueOrDefault(column);

    private Dictionary<string, MappedColumn>? ColumnsOf(string table) =>
        _tables.GetValueOrDefault(table)
        ?? (
            table.Split('.') is [var schema, var name]
            && schema.Equals(DefaultSchema, StringComparison.OrdinalIgnoreCase)
                ? _tables.GetValueOrDefault(name)
                : null
        );
}
