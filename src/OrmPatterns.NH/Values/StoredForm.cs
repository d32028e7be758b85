using System.Globalization;

namespace OrmPatterns.NH.Values;

/// <summary>One way to spell the values of a <see cref="ValueKind"/> in a column.</summary>
internal abstract record StoredForm
{
    /// <summary>Whether the database orders and compares the column's values rightly as they stand.</summary>
    public bool ComparesAsStored { get; init; } = true;

    /// <summary>Whether values in this form can be sent as a list and compared with the column.</summary>
    public virtual bool FitsKeySets => true;

    public abstract object Write(object value);

    /// <summary>Why the value would not be read back as it is, or null if it would.</summary>
    public virtual string? Refusal(object value) => null;
}

/// <summary>The driver's own representation of the .NET value.</summary>
internal sealed record NativeForm : StoredForm
{
    public static NativeForm Instance { get; } = new();

    public override object Write(object value) => value;
}

internal sealed record BooleanForm(object True, object False) : StoredForm
{
    public static BooleanForm OneAndZero { get; } = new(1L, 0L);

    public override object Write(object value) => (bool)value ? True : False;
}

internal sealed record GuidTextForm(string Format, bool UpperCase) : StoredForm
{
    public override object Write(object value)
    {
        var text = ((Guid)value).ToString(Format);
        return UpperCase ? text.ToUpperInvariant() : text;
    }
}

/// <summary>Sixteen bytes in the order of <see cref="Guid.ToByteArray()"/>, as System.Data.SQLite writes them.</summary>
internal sealed record GuidBytesForm : StoredForm
{
    public override object Write(object value) => ((Guid)value).ToByteArray();
}

/// <summary>A decimal in a floating-point column, which holds 15 significant digits.</summary>
internal sealed record FloatingDecimalForm : StoredForm
{
    // Parsing gives the nearest double, as SQL literals do. A cast can be one bit off.
    public override object Write(object value) =>
        double.Parse(((decimal)value).ToString(CultureInfo.InvariantCulture), CultureInfo.InvariantCulture);

    public override string? Refusal(object value) =>
        Math.Abs((decimal)value) < 7.9e28m && StoredValues.ToDecimal((double)Write(value)) == (decimal)value
            ? null
            : "has more than the 15 significant digits that its floating-point column holds. Round it, or store it in a text column.";
}

internal sealed record DecimalTextForm : StoredForm
{
    public DecimalTextForm() => ComparesAsStored = false;

    public override object Write(object value) => ((decimal)value).ToString(CultureInfo.InvariantCulture);
}

internal sealed record TicksForm : StoredForm
{
    public override object Write(object value) => ((TimeSpan)value).Ticks;
}

internal sealed record DurationTextForm : StoredForm
{
    public DurationTextForm() => ComparesAsStored = false;

    public override object Write(object value) => ((TimeSpan)value).ToString("c", CultureInfo.InvariantCulture);
}
