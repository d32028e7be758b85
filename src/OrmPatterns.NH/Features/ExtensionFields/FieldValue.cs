using System.Diagnostics.CodeAnalysis;
using System.Globalization;

namespace OrmPatterns.NH;

/// <summary>What an extension field holds. The names are stored.</summary>
public enum FieldType
{
    /// <summary>Up to 500 characters.</summary>
    Text,

    /// <summary>A decimal.</summary>
    Number,

    /// <summary>True or false.</summary>
    Boolean,

    /// <summary>A day.</summary>
    Date,
}

/// <summary>An extension field of an entity.</summary>
/// <param name="Name">Any text. Case counts.</param>
/// <param name="Type">What it holds.</param>
/// <param name="Scope">The scope that it is for, as text, or null if it is for all rows.</param>
public sealed record FieldDefinition(string Name, FieldType Type, string? Scope);

/// <summary>The value of an extension field. One of its four members is set. A string, number, bool or date converts to it.</summary>
public sealed record FieldValue
{
    private FieldValue() { }

    /// <summary>The value of a text field.</summary>
    public string? Text { get; private init; }

    /// <summary>The value of a number field.</summary>
    public decimal? Number { get; private init; }

    /// <summary>The value of a boolean field.</summary>
    public bool? Boolean { get; private init; }

    /// <summary>The value of a date field.</summary>
    public DateOnly? Date { get; private init; }

    /// <summary>Which member is set.</summary>
    public FieldType Type
    {
        get
        {
            if (Number is not null)
            {
                return FieldType.Number;
            }

            if (Boolean is not null)
            {
                return FieldType.Boolean;
            }

            return Date is not null ? FieldType.Date : FieldType.Text;
        }
    }

    /// <summary>The member that is set.</summary>
    public object Value => (object?)Number ?? (object?)Boolean ?? (object?)Date ?? Text!;

    /// <summary>A text.</summary>
    public static implicit operator FieldValue(string text) =>
        new() { Text = text ?? throw new ArgumentNullException(nameof(text)) };

    /// <summary>A number.</summary>
    public static implicit operator FieldValue(decimal number) => new() { Number = number };

    /// <summary>A boolean.</summary>
    public static implicit operator FieldValue(bool boolean) => new() { Boolean = boolean };

    /// <summary>A date.</summary>
    public static implicit operator FieldValue(DateOnly date) => new() { Date = date };

    /// <summary>Reads what <see cref="ToString"/> writes, in every culture alike, and tells whether the text is a value of the type.</summary>
    public static bool TryParse(FieldType type, string? text, [NotNullWhen(true)] out FieldValue? value)
    {
        value = text is null ? null : ParseOrNull(type, text);
        return value is not null;
    }

    /// <summary>Such as <c>12.5</c>, <c>true</c> or <c>2024-03-04</c>.</summary>
    public override string ToString() =>
        Text
        ?? Number?.ToString("0.############################", CultureInfo.InvariantCulture)
        ?? Date?.ToString("O", CultureInfo.InvariantCulture)
        ?? (Boolean == true ? "true" : "false");

    private static FieldValue? ParseOrNull(FieldType type, string text)
    {
        const NumberStyles Styles = NumberStyles.AllowLeadingSign | NumberStyles.AllowDecimalPoint;
        var culture = CultureInfo.InvariantCulture;
        switch (type)
        {
            case FieldType.Number:
                return decimal.TryParse(text, Styles, culture, out var number) ? (FieldValue)number : null;
            case FieldType.Boolean:
                return bool.TryParse(text, out var boolean) ? (FieldValue)boolean : null;
            case FieldType.Date:
                var isDate = DateOnly.TryParseExact(text, "O", culture, DateTimeStyles.None, out var date);
                return isDate ? (FieldValue)date : null;
            default:
                return (FieldValue)text;
        }
    }
}
