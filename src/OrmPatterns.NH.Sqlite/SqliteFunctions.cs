using System.Collections.Concurrent;
using System.Globalization;
using System.Text;
using OrmPatterns.NH.Storage.Values;

namespace OrmPatterns.NH.Sqlite;

/// <summary>The functions that every connection is given. SQLite's own keep their names, since indexes may be built on them.</summary>
internal static class SqliteFunctions
{
    public const string Upper = "ormpatterns_upper";
    public const string Lower = "ormpatterns_lower";

    /// <summary>(year, month, day): that midnight. A day that does not exist is an error.</summary>
    public const string MakeDate = "ormpatterns_make_date";

    /// <summary>(has several): true, or an error if a Single found several rows.</summary>
    public const string Single = "ormpatterns_single";

    /// <summary>(time, amount, unit) and (end, start). SQLite's own date functions know milliseconds at best.</summary>
    public const string AddTime = "ormpatterns_add_time";
    public const string TimeBetween = "ormpatterns_time_between";

    /// <summary>(pattern): a LIKE pattern as one for GLOB, in which case counts.</summary>
    public const string Glob = "ormpatterns_glob";

    /// <summary>(value, kind, unit): a value of any stored format, converted to the base format. A unit of -1 is guessed from the number.</summary>
    public const string Normalize = "ormpatterns_value";

    /// <summary>(value, target): a computed value, checked and converted to a column's stored format. <see cref="TargetOf"/> gives the target.</summary>
    public const string Store = "ormpatterns_store";

    private static readonly ConcurrentDictionary<StoreTarget, long> TargetIds = new();
    private static readonly ConcurrentDictionary<long, StoreTarget> Targets = new();
    private static long _lastTarget;

    public static ScalarFunction[] All { get; } =
    [
        new(Upper, 1, arguments => arguments[0] is string text ? text.ToUpperInvariant() : arguments[0]),
        new(Lower, 1, arguments => arguments[0] is string text ? text.ToLowerInvariant() : arguments[0]),
        new(Glob, 1, arguments => arguments[0] is string pattern ? ToGlob(pattern) : null),
        new(Normalize, 3, NormalizeValue),
        new(MakeDate, 3, MidnightOf),
        new(Single, 1, arguments => FailIfSeveral(arguments[0])),
        new(AddTime, 3, AddToTime),
        new(TimeBetween, 2, arguments => (Time(arguments[0]) - Time(arguments[1]))?.Ticks),
        new(Store, 2, arguments => arguments[0] is { } computed ? Targets[(long)arguments[1]!].Store(computed) : null),
    ];

    /// <summary>Returns the number by which SQL names a column's format and limits to the <see cref="Store"/> function.</summary>
    public static long TargetOf(MappedColumn column, StoredFormat? format, ColumnLimits limits) =>
        TargetIds.GetOrAdd(new StoreTarget(column.Member, column.Kind, format, limits), target =>
        {
            var number = Interlocked.Increment(ref _lastTarget);
            Targets[number] = target;
            return number;
        });

    private static object? NormalizeValue(object?[] arguments)
    {
        if (arguments[0] is not { } stored)
        {
            return null;
        }

        var kind = Enum.Parse<ValueKind>((string)arguments[1]!);
        return ToBaseFormat(stored, kind, unit: (long)arguments[2]!);
    }

    private static long FailIfSeveral(object? hasSeveral)
    {
        if (hasSeveral is not 0L)
        {
            throw new InvalidOperationException(
                "a Single in the query found several rows. Use First, with an OrderBy."
            );
        }

        return 1L;
    }

    private static object? AddToTime(object?[] arguments)
    {
        if (Time(arguments[0]) is not { } time || arguments[1] is not { } amount)
        {
            return null;
        }

        var sum = Add(time, amount, unit: (string)arguments[2]!);
        return SqliteValues.BaseFormatOf(ValueKind.Timestamp).Write(sum);
    }

    private static decimal? Decimal(object? stored) =>
        stored is null ? null : (decimal?)StoredValues.Read(ValueKind.Decimal, stored);

    private static DateTime? Time(object? stored) =>
        stored is null ? null : (DateTime?)StoredValues.Read(ValueKind.Timestamp, stored);

    private static DateTime Add(DateTime time, object amount, string unit) =>
        unit switch
        {
            "Years" => time.AddYears(Convert.ToInt32(amount, CultureInfo.InvariantCulture)),
            "Months" => time.AddMonths(Convert.ToInt32(amount, CultureInfo.InvariantCulture)),
            "Ticks" => time.AddTicks(Convert.ToInt64(amount, CultureInfo.InvariantCulture)),
            _ => time.AddTicks((long)decimal.Round(Decimal(amount)!.Value * TicksPer(unit))),
        };

    private static long TicksPer(string unit) =>
        unit switch
        {
            "Days" => TimeSpan.TicksPerDay,
            "Hours" => TimeSpan.TicksPerHour,
            "Minutes" => TimeSpan.TicksPerMinute,
            "Seconds" => TimeSpan.TicksPerSecond,
            _ => TimeSpan.TicksPerMillisecond,
        };

    private static object? MidnightOf(object?[] parts) =>
        parts is [long year, long month, long day]
            ? SqliteValues.BaseFormatOf(ValueKind.Timestamp).Write(new DateTime((int)year, (int)month, (int)day))
            : null;

    private static string ToGlob(string pattern)
    {
        var glob = new StringBuilder();
        for (var i = 0; i < pattern.Length; i++)
        {
            var isEscaped = pattern[i] == '\\' && i + 1 < pattern.Length;
            if (isEscaped)
            {
                i++;
            }

            glob.Append(
                pattern[i] switch
                {
                    '%' when !isEscaped => "*",
                    '_' when !isEscaped => "?",
                    '*' or '?' or '[' => $"[{pattern[i]}]",
                    var other => other.ToString(),
                }
            );
        }

        return glob.ToString();
    }

    private static object ToBaseFormat(object stored, ValueKind kind, long unit)
    {
        var value =
            unit >= 0 && stored is long or double
                ? TimestampNumberFormat.All[unit].Read(stored)
                : StoredValues.Read(kind, stored);
        if (value is null)
        {
            throw new FormatException(
                $"a column that is compared as a {kind} holds a value that is in no known format of one. Correct the stored value."
            );
        }

        return SqliteValues.BaseFormatOf(kind).Write(value);
    }

    private sealed record StoreTarget(string Member, ValueKind Kind, StoredFormat? Format, ColumnLimits Limits)
    {
        public object Store(object computed)
        {
            var value = Kind == ValueKind.Text ? computed : StoredValues.Read(Kind, computed);
            var reason = value is null
                ? "would be given a value of another type."
                : Limits.Refusal(value) ?? Format?.Refusal(value);
            if (reason is not null)
            {
                throw new FormatException(ValueRefusedException.Marked(Member, reason));
            }

            return Format?.Write(value!)
                ?? (computed is double ? SqliteValues.BaseFormatOf(Kind).Write(value!) : computed);
        }
    }
}
