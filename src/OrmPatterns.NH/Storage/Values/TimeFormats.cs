using System.Globalization;

namespace OrmPatterns.NH.Storage.Values;

/// <summary><c>HH:mm:ss</c>, then a fraction of at least <c>Digits</c> digits and as many more as the value needs.</summary>
internal sealed record TimeTextFormat(int Digits) : StoredFormat
{
    public override object Write(object value)
    {
        var time = (TimeSpan)value;
        var fraction = (time.Ticks % TimeSpan.TicksPerSecond)
            .ToString("D7", CultureInfo.InvariantCulture)
            .TrimEnd('0')
            .PadRight(Digits, '0');
        return string.Create(
            CultureInfo.InvariantCulture,
            $"{time:hh\\:mm\\:ss}{(fraction.Length > 0 ? "." : "")}{fraction}"
        );
    }

    public override string? Refusal(object value) =>
        ((TimeSpan)value).Ticks is >= 0 and < TimeSpan.TicksPerDay
            ? null
            : "is not a time of day. Map it as a TimeSpan without a custom type.";
}

/// <summary>An ISO 8601 date and time. A suffix such as <c>Z</c> marks the column's values as instants.</summary>
internal sealed record TimestampTextFormat(char Separator, int Digits, string Suffix = "", bool BareDates = false)
    : StoredFormat
{
    public static TimestampTextFormat Plain { get; } = new(' ', 0);

    public static TimestampTextFormat Dates { get; } = Plain with { BareDates = true };

    public override object Write(object value)
    {
        var timestamp = Suffix.Length > 0 ? Instants.ToUtc((DateTime)value) : (DateTime)value;
        // The round-trip format is the quickest, and has all seven digits of the fraction after 20 characters.
        Span<char> text = stackalloc char[27];
        new DateTime(timestamp.Ticks).TryFormat(text, out _, "O", CultureInfo.InvariantCulture);
        text[10] = Separator;
        var digits = Math.Max(Digits, text[20..].TrimEnd('0').Length);
        return BareDates && timestamp.TimeOfDay == TimeSpan.Zero
            ? text[..10].ToString()
            : string.Concat(text[..(digits == 0 ? 19 : 20 + digits)], Suffix);
    }
}

/// <summary>
/// The units of a timestamp that is stored as a number. They are tried in this order, and the first that gives a
/// plausible date wins.
/// </summary>
internal enum TimeUnit
{
    JulianDays,
    DateDigits,
    UnixSeconds,
    UnixMilliseconds,
    UnixMicroseconds,
    Ticks,
}

/// <summary>A timestamp that is stored as a number, such as Unix seconds or Julian days.</summary>
internal sealed record TimestampNumberFormat(TimeUnit Unit) : StoredFormat
{
    private const double JulianDayOfYearOne = 1_721_425.5;
    private const long MillisecondsPerDay = 86_400_000;

    public static TimestampNumberFormat[] All { get; } =
    [.. Enum.GetValues<TimeUnit>().Select(unit => new TimestampNumberFormat(unit))];

    public long TicksPerUnit =>
        Unit switch
        {
            TimeUnit.UnixSeconds => TimeSpan.TicksPerSecond,
            TimeUnit.UnixMilliseconds => TimeSpan.TicksPerMillisecond,
            TimeUnit.UnixMicroseconds => TimeSpan.TicksPerMicrosecond,
            _ => 1,
        };

    private long Epoch => Unit == TimeUnit.Ticks ? 0 : DateTime.UnixEpoch.Ticks;

    public override object Write(object value)
    {
        var timestamp = Unit is TimeUnit.Ticks or TimeUnit.DateDigits
            ? (DateTime)value
            : Instants.ToUtc((DateTime)value);
        switch (Unit)
        {
            case TimeUnit.JulianDays:
                // The same arithmetic as SQLite's julianday(), so that equal times give equal numbers.
                var milliseconds =
                    (timestamp.Ticks / TimeSpan.TicksPerMillisecond) + (long)(JulianDayOfYearOne * MillisecondsPerDay);
                return milliseconds / (double)MillisecondsPerDay;
            case TimeUnit.DateDigits:
                var digits = (timestamp.Year * 10_000L) + (timestamp.Month * 100) + timestamp.Day;
                return timestamp.TimeOfDay == TimeSpan.Zero ? (object)digits : digits + timestamp.TimeOfDay.TotalDays;
            default:
                var (whole, rest) = Math.DivRem(timestamp.Ticks - Epoch, TicksPerUnit);
                return rest == 0 ? (object)whole : whole + (rest / (double)TicksPerUnit);
        }
    }

    public override string? Refusal(object value)
    {
        if (Unit == TimeUnit.DateDigits && ((DateTime)value).Year < 1000)
        {
            return "is before the year 1000, and its column holds dates as eight digits. Use a nullable member for no date.";
        }

        var exact =
            Unit == TimeUnit.JulianDays
                ? ((DateTime)value).Ticks % TimeSpan.TicksPerMillisecond == 0
                : Write(value) is long;
        return exact
            ? null
            : $"is finer than its column, which holds {Unit}. Round the value to that unit (Julian days: to milliseconds).";
    }

    /// <summary>The timestamp that the number stands for, or null if it is none in this unit.</summary>
    public DateTime? Read(object stored)
    {
        var number = Convert.ToDouble(stored, CultureInfo.InvariantCulture);
        switch (Unit)
        {
            case TimeUnit.JulianDays:
                var milliseconds = Math.Round((number - JulianDayOfYearOne) * MillisecondsPerDay);
                return FromTicks((Int128)milliseconds * TimeSpan.TicksPerMillisecond, DateTimeKind.Utc);
            case TimeUnit.DateDigits:
                var text = number.ToString(CultureInfo.InvariantCulture);
                return DateTime.TryParseExact(
                    text,
                    "yyyyMMdd",
                    CultureInfo.InvariantCulture,
                    DateTimeStyles.None,
                    out var date
                )
                    ? date
                    : null;
            case TimeUnit.UnixMicroseconds when number >= 1e17:
                return null;
            default:
                var ticks =
                    stored is double
                        ? (Int128)Math.Round(number * TicksPerUnit / 10) * 10
                        : (Int128)(long)stored * TicksPerUnit;
                return FromTicks(ticks + Epoch, Unit == TimeUnit.Ticks ? DateTimeKind.Unspecified : DateTimeKind.Utc);
        }
    }

    private static DateTime? FromTicks(Int128 ticks, DateTimeKind kind) =>
        ticks >= 0 && ticks <= DateTime.MaxValue.Ticks ? new DateTime((long)ticks, kind) : null;
}

internal static class Instants
{
    /// <summary>A DateTime without a kind counts as UTC, so that the host's time zone never shifts it.</summary>
    public static DateTime ToUtc(DateTime value) =>
        value.Kind == DateTimeKind.Local ? value.ToUniversalTime() : DateTime.SpecifyKind(value, DateTimeKind.Utc);

    public static DateTime ToLocal(DateTime value) =>
        value.Kind == DateTimeKind.Utc ? value.ToLocalTime() : DateTime.SpecifyKind(value, DateTimeKind.Local);
}
