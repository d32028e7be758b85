using System.Globalization;

namespace OrmPatterns.NH.Storage.Values;

/// <summary>Reads a value in any format that tools write, the same in every culture and time zone.</summary>
internal static class StoredValues
{
    private static readonly CultureInfo Invariant = CultureInfo.InvariantCulture;

    private static readonly string[] TimestampFormats =
    [
        "yyyy-MM-dd HH:mm:ss.FFFFFFFK",
        "yyyy-MM-ddTHH:mm:ss.FFFFFFFK",
        "yyyy-MM-dd",
        "yyyy-MM-dd HH:mmK",
        "yyyy-MM-ddTHH:mmK",
        "yyyy-MM-dd HH:mm:ss.FFFFFFFzz",
        "yyyy-MM-ddTHH:mm:ss.FFFFFFFzz",
        "yyyy-MM-dd HH:mm:ss.FFFFFFF K",
        "yyyy-M-d H:mm:ss.FFFFFFF",
        "yyyy-M-d",
        "yyyy/M/d H:mm:ss.FFFFFFF",
        "yyyy/M/d",
        "yyyyMMddTHHmmss.FFFFFFFK",
        "yyyyMMddHHmmssK",
        "yyyyMMdd",
    ];

    private static readonly string[] TimeFormats = ["H:mm:ss.FFFFFFF", "H:mm"];

    /// <summary>The value as its kind carries it, or null if the stored value is not one of that kind.</summary>
    public static object? Read(ValueKind kind, object stored) =>
        kind switch
        {
            ValueKind.Boolean => ReadBoolean(stored),
            ValueKind.Guid => ReadGuid(stored),
            ValueKind.Decimal => ReadDecimal(stored),
            ValueKind.Timestamp => ReadTimestamp(stored),
            ValueKind.TimeOfDay => ReadTimeOfDay(stored),
            ValueKind.Duration => ReadDuration(stored),
            _ => stored,
        };

    /// <summary>The stored value as the type, or null if it is none of that type.</summary>
    public static object? ConvertTo(Type type, object stored) =>
        type switch
        {
            _ when type.IsInstanceOfType(stored) => stored,
            _ when type == typeof(bool) => ReadBoolean(stored),
            _ when type == typeof(Guid) => ReadGuid(stored),
            _ when type == typeof(decimal) => ReadDecimal(stored),
            _ when type == typeof(DateTime) => ReadTimestamp(stored),
            _ when type == typeof(DateTimeOffset) => ReadTimestamp(stored) is { } instant
                ? new DateTimeOffset(Instants.ToUtc(instant))
                : null,
            _ when type == typeof(DateOnly) => ReadTimestamp(stored) is { } day
                ? DateOnly.FromDateTime(Instants.ToUtc(day))
                : null,
            _ when type == typeof(TimeOnly) => ReadTimeOfDay(stored) is { } time ? TimeOnly.FromTimeSpan(time) : null,
            _ when type == typeof(TimeSpan) => ReadDuration(stored),
            { IsEnum: true } => Enum.TryParse(type, Convert.ToString(stored, Invariant), out var member)
                ? member
                : null,
            _ => ChangeType(type, stored),
        };

    /// <summary>Rounds to 15 digits, which takes the noise of binary arithmetic out of a sum.</summary>
    public static decimal ToDecimal(double value) =>
        Math.Abs(value) is 0 or (> 1e-7 and < 1e15)
            ? (decimal)value
            : decimal.Parse(value.ToString("E14", Invariant), NumberStyles.Float, Invariant);

    /// <summary>Widens every number to a long or a double, as SQLite keeps them.</summary>
    public static object Widen(object stored) =>
        stored switch
        {
            int or short or byte => Convert.ToInt64(stored, Invariant),
            decimal number when decimal.IsInteger(number) && Math.Abs(number) <= long.MaxValue => (long)number,
            float or decimal => Convert.ToDouble(stored, Invariant),
            _ => stored,
        };

    private static object? ChangeType(Type type, object stored)
    {
        var wouldRound =
            Type.GetTypeCode(type) is >= TypeCode.SByte and <= TypeCode.UInt64
            && Widen(stored) is double number
            && !double.IsInteger(number);
        try
        {
            return wouldRound ? null : Convert.ChangeType(stored, type, Invariant);
        }
        catch (Exception failure) when (failure is InvalidCastException or FormatException or OverflowException)
        {
            return null;
        }
    }

    private static bool? ReadBoolean(object stored) =>
        Widen(stored) switch
        {
            bool flag => flag,
            long number => number != 0,
            double number => number != 0,
            string text => text.Trim().ToUpperInvariant() switch
            {
                "1" or "-1" or "T" or "TRUE" or "Y" or "YES" or "ON" => true,
                "0" or "F" or "FALSE" or "N" or "NO" or "OFF" => false,
                _ => null,
            },
            _ => null,
        };

    private static Guid? ReadGuid(object stored) =>
        stored switch
        {
            Guid id => id,
            string text when Guid.TryParse(text, out var id) => id,
            byte[] { Length: 16 } bytes => new Guid(bytes),
            _ => null,
        };

    private static decimal? ReadDecimal(object stored) =>
        stored switch
        {
            decimal number => number,
            double number when Math.Abs(number) < 7.9e28 => ToDecimal(number),
            float number when Math.Abs(number) < 7.9e28 => (decimal)number,
            long or int or short => Convert.ToDecimal(stored, Invariant),
            string text when decimal.TryParse(text, NumberStyles.Float, Invariant, out var number) => number,
            _ => null,
        };

    private static DateTime? ReadTimestamp(object stored) =>
        Widen(stored) switch
        {
            DateTime timestamp => timestamp,
            DateTimeOffset instant => instant.UtcDateTime,
            DateOnly date => date.ToDateTime(TimeOnly.MinValue),
            string text => ParseTimestamp(text),
            long or double => TimestampNumberFormat
                .All.Select(format => format.Read(Widen(stored)))
                .FirstOrDefault(read => read is not null),
            _ => null,
        };

    private static DateTime? ParseTimestamp(string text)
    {
        if (ParsePlain(text) is { } plain)
        {
            return plain;
        }

        const DateTimeStyles Styles = DateTimeStyles.AdjustToUniversal | DateTimeStyles.AllowTrailingWhite;
        if (DateTime.TryParseExact(text, TimestampFormats, Invariant, Styles, out var timestamp))
        {
            return timestamp;
        }

        // Go and Java write nanoseconds, and Ruby names the zone.
        var shorter =
            text.Length > 27 && text[19] == '.' && text.AsSpan(20, 8).IndexOfAnyExceptInRange('0', '9') < 0
                ? text.Remove(27, 1)
                : text.Replace(" UTC", "Z", StringComparison.Ordinal);
        return shorter.Length < text.Length ? ParseTimestamp(shorter) : null;
    }

    /// <summary>
    /// Parses the library's own format by padding it to the round-trip format, which parses many times faster than
    /// any other.
    /// </summary>
    private static DateTime? ParsePlain(string text)
    {
        if (text.Length is not (19 or (> 20 and <= 27)) || text[10] is not (' ' or 'T'))
        {
            return null;
        }

        Span<char> full = stackalloc char[27];
        "0000-00-00T00:00:00.0000000".CopyTo(full);
        text.CopyTo(full);
        full[10] = 'T';
        return
            DateTime.TryParseExact(full, "O", Invariant, DateTimeStyles.None, out var timestamp)
            && timestamp.Kind == DateTimeKind.Unspecified
            ? timestamp
            : null;
    }

    private static TimeSpan? ReadTimeOfDay(object stored) =>
        stored switch
        {
            TimeOnly time => time.ToTimeSpan(),
            TimeSpan time => time,
            string text when TimeOnly.TryParseExact(text, TimeFormats, Invariant, DateTimeStyles.None, out var time) =>
                time.ToTimeSpan(),
            string or DateTime => ReadTimestamp(stored)?.TimeOfDay,
            _ => null,
        };

    private static TimeSpan? ReadDuration(object stored) =>
        Widen(stored) switch
        {
            TimeSpan duration => duration,
            long ticks => new TimeSpan(ticks),
            string text
                when text.Contains(':', StringComparison.Ordinal)
                    && TimeSpan.TryParseExact(text, "c", Invariant, out var duration) => duration,
            _ => null,
        };
}
