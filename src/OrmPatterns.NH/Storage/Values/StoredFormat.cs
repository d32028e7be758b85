using System.Globalization;

namespace OrmPatterns.NH.Storage.Values;

/// <summary>One way to store the values of a <see cref="ValueKind"/> in a column.</summary>
internal abstract record StoredFormat
{
    /// <summary>Whether the database orders and compares the column's values rightly as they stand.</summary>
    public bool ComparesAsStored { get; init; } = true;

    /// <summary>Whether values in this format can be sent as a list and compared with the column.</summary>
    public virtual bool FitsKeyLists => true;

    /// <summary>Whether the column has one of the database's own types for times, which a typed null can be compared with.</summary>
    public virtual bool IsNativeTime => false;

    public abstract object Write(object value);

    /// <summary>Why the value would not be read back as it is, or null if it would.</summary>
    public virtual string? Refusal(object value) => null;
}

/// <summary>The driver's own representation of the .NET value.</summary>
internal sealed record NativeFormat : StoredFormat
{
    public static NativeFormat Instance { get; } = new();

    public override object Write(object value) => value;
}

internal sealed record BooleanFormat(object True, object False) : StoredFormat
{
    public static BooleanFormat OneAndZero { get; } = new(1L, 0L);

    public override object Write(object value) => (bool)value ? True : False;
}

internal sealed record GuidTextFormat(string Format, bool UpperCase) : StoredFormat
{
    public override object Write(object value)
    {
        var text = ((Guid)value).ToString(Format);
        return UpperCase ? text.ToUpperInvariant() : text;
    }
}

/// <summary>Sixteen bytes in the order of <see cref="Guid.ToByteArray()"/>, as System.Data.SQLite writes them.</summary>
internal sealed record GuidBytesFormat : StoredFormat
{
    public override object Write(object value) => ((Guid)value).ToByteArray();
}

/// <summary>A decimal in a floating-point column, which holds 15 significant digits.</summary>
internal sealed record FloatingDecimalFormat : StoredFormat
{
    private static readonly double[] PowersOfTen =
    [
        .. Enumerable.Range(0, 23).Select(exponent => double.Parse($"1e{exponent}", CultureInfo.InvariantCulture)),
    ];

    // Parsing gives the nearest double, as SQL literals do, and so does a division of two exact ones. A cast can be one bit off.
    public override object Write(object value) =>
        ShortDigits((decimal)value) is { } digits
            ? digits / PowersOfTen[((decimal)value).Scale]
            : double.Parse(((decimal)value).ToString(CultureInfo.InvariantCulture), CultureInfo.InvariantCulture);

    public override string? Refusal(object value) =>
        ShortDigits((decimal)value) is not null
        || (Math.Abs((decimal)value) < 7.9e28m && StoredValues.ToDecimal((double)Write(value)) == (decimal)value)
            ? null
            : "has more than the 15 significant digits that its floating-point column holds. Round it, or store it in a text column.";

    /// <summary>The digits as a whole number, if there are at most 15.</summary>
    private static long? ShortDigits(decimal number)
    {
        Span<int> bits = stackalloc int[4];
        decimal.GetBits(number, bits);
        var digits = ((ulong)(uint)bits[1] << 32) | (uint)bits[0];
        if (bits[2] == 0 && digits < 1_000_000_000_000_000 && number.Scale < PowersOfTen.Length)
        {
            return bits[3] < 0 ? -(long)digits : (long)digits;
        }

        return null;
    }
}

internal sealed record DecimalTextFormat : StoredFormat
{
    public DecimalTextFormat() => ComparesAsStored = false;

    public override object Write(object value) => ((decimal)value).ToString(CultureInfo.InvariantCulture);
}

internal sealed record TicksFormat : StoredFormat
{
    public override object Write(object value) => ((TimeSpan)value).Ticks;
}

internal sealed record DurationTextFormat : StoredFormat
{
    public DurationTextFormat() => ComparesAsStored = false;

    public override object Write(object value) => ((TimeSpan)value).ToString("c", CultureInfo.InvariantCulture);
}
