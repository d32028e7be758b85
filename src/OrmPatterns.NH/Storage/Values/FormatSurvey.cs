namespace OrmPatterns.NH.Storage.Values;

/// <summary>Finds the format that all the values of a column share, by striking out each format that would write one of them otherwise.</summary>
internal sealed class FormatSurvey(ValueKind kind)
{
    private static readonly BooleanFormat[] Booleans =
    [
        BooleanFormat.OneAndZero,
        new(-1L, 0L),
        new("1", "0"),
        new("true", "false"),
        new("True", "False"),
        new("TRUE", "FALSE"),
        new("t", "f"),
        new("T", "F"),
        new("Y", "N"),
        new("y", "n"),
        new("yes", "no"),
        new("Yes", "No"),
        new("YES", "NO"),
    ];

    private static readonly StoredFormat[] Guids =
    [
        new GuidTextFormat("D", false),
        new GuidTextFormat("D", true),
        new GuidTextFormat("N", false),
        new GuidTextFormat("N", true),
        new GuidTextFormat("B", false),
        new GuidTextFormat("B", true),
        new GuidBytesFormat(),
    ];

    private static readonly int[] FractionDigits = [0, 3, 6, 7];

    // A suffix sorts after the digits of a longer fraction, so such text is not in the order of time.
    private static readonly StoredFormat[] Timestamps =
    [
        TimestampTextFormat.Dates,
        .. from suffix in (string[])["", "Z", "+00:00"]
        from separator in " T"
        from digits in FractionDigits
        select new TimestampTextFormat(separator, digits, suffix) { ComparesAsStored = suffix.Length == 0 },
        .. TimestampNumberFormat.All,
    ];

    private List<StoredFormat> _candidates =
    [
        .. kind switch
        {
            ValueKind.Boolean => Booleans,
            ValueKind.Guid => Guids,
            ValueKind.Timestamp => Timestamps,
            ValueKind.TimeOfDay => FractionDigits.Select(digits => new TimeTextFormat(digits)),
            _ => (IEnumerable<StoredFormat>)[new TicksFormat(), new DurationTextFormat()],
        },
    ];

    private bool _isMixed;
    private bool _hasValues;

    /// <summary>The shared format; for mixed values, a format to write that does not compare as stored; for none, null.</summary>
    public StoredFormat? Result
    {
        get
        {
            if (!_hasValues)
            {
                return null;
            }

            return _isMixed ? _candidates[0] with { ComparesAsStored = false } : _candidates[0];
        }
    }

    /// <summary>Takes one value, and returns whether further ones could change the result.</summary>
    public bool Add(object stored)
    {
        stored = StoredValues.Widen(stored);
        var value = StoredValues.Read(kind, stored);
        var fitting = _candidates.FindAll(format => Fits(format, value, stored));
        if (fitting.Count > 0)
        {
            _candidates = fitting;
        }
        else if (!_hasValues && kind == ValueKind.Timestamp)
        {
            var isInstant = value is DateTime { Kind: DateTimeKind.Utc };
            var separator = stored is string { Length: > 10 } text && text[10] == 'T' ? 'T' : ' ';
            _candidates = [new TimestampTextFormat(separator, 0, isInstant ? "+00:00" : "")];
        }

        _hasValues = true;
        _isMixed = fitting.Count == 0;
        return !_isMixed;
    }

    private static bool Fits(StoredFormat format, object? value, object stored) =>
        format switch
        {
            TimestampNumberFormat number => stored is long or double && number.Read(stored) is not null,
            GuidBytesFormat => stored is byte[] { Length: 16 },
            _ => value is not null && format.Write(value).Equals(stored),
        };
}
