using OrmPatterns.NH.Storage.Values;

namespace OrmPatterns.NH.PostgreSql;

/// <summary>Text that the server reads as the type of its column: an enum, JSON, an address.</summary>
internal sealed record UntypedText(string Text)
{
    public override string ToString() => Text;
}

/// <summary>Sends a string without a type, so that the server reads it as the type of its column.</summary>
internal record UntypedTextFormat : StoredFormat
{
    public override bool FitsKeyLists => false;

    public override object Write(object value) => new UntypedText((string)value);
}

/// <summary><c>char(1)</c>, whose blank a plain cast to text would drop.</summary>
internal sealed record CharacterFormat : UntypedTextFormat;

// Npgsql chooses the parameter's type by the value. One of the column's own type is never converted in the session's time zone.

/// <summary><c>timestamp</c>: the clock reading as it is.</summary>
internal sealed record TimestampFormat : StoredFormat
{
    public override bool IsNativeTime => true;

    /// <summary>Truncates to microseconds. Npgsql would truncate towards the year 2000, which would carry the last tick of an earlier day into the next.</summary>
    public static DateTime ToMicroseconds(DateTime time) =>
        time == DateTime.MaxValue ? time : time.AddTicks(-(time.Ticks % TimeSpan.TicksPerMicrosecond));

    public override object Write(object value) =>
        DateTime.SpecifyKind(ToMicroseconds((DateTime)value), DateTimeKind.Unspecified);
}

/// <summary><c>timestamptz</c>: an instant.</summary>
internal sealed record InstantFormat : StoredFormat
{
    public override bool IsNativeTime => true;

    public override object Write(object value) => TimestampFormat.ToMicroseconds(Instants.ToUtc((DateTime)value));
}

/// <summary><c>date</c>. A value with a time of day can be compared with it, but not stored in it.</summary>
internal sealed record DateFormat : StoredFormat
{
    public override bool IsNativeTime => true;

    public override object Write(object value)
    {
        var time = (DateTime)value;
        if (time.TimeOfDay == TimeSpan.Zero)
        {
            return DateOnly.FromDateTime(time);
        }

        return new TimestampFormat().Write(value);
    }

    public override string? Refusal(object value) =>
        ((DateTime)value).TimeOfDay == TimeSpan.Zero
            ? null
            : "has a time of day, and its column holds dates. Use its Date, or a timestamp column.";
}

/// <summary><c>time</c>: a time of day.</summary>
internal sealed record TimeFormat : StoredFormat
{
    public override bool IsNativeTime => true;

    public override object Write(object value) => TimeOnly.FromTimeSpan((TimeSpan)value);

    public override string? Refusal(object value) => new TimeTextFormat(0).Refusal(value);
}

/// <summary><c>money</c>, which takes a numeric but cannot be compared with one.</summary>
internal sealed record MoneyFormat : StoredFormat
{
    public MoneyFormat() => ComparesAsStored = false;

    public override object Write(object value) => value;
}

/// <summary><c>interval</c>: a duration.</summary>
internal sealed record IntervalFormat : StoredFormat
{
    public override object Write(object value) => value;
}
