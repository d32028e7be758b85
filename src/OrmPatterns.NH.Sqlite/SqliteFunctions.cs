using OrmPatterns.NH.Values;

namespace OrmPatterns.NH.Sqlite;

/// <summary>The functions that every connection is given. SQLite's own keep their names, since indexes may be built on them.</summary>
internal static class SqliteFunctions
{
    public const string Upper = "ormpatterns_upper";
    public const string Lower = "ormpatterns_lower";

    /// <summary>(value, kind, unit): a value of any spelling in the base form. A unit of -1 is guessed from the number.</summary>
    public const string Normalize = "ormpatterns_value";

    public static ScalarFunction[] All { get; } =
    [
        new(Upper, 1, arguments => arguments[0] is string text ? text.ToUpperInvariant() : arguments[0]),
        new(Lower, 1, arguments => arguments[0] is string text ? text.ToLowerInvariant() : arguments[0]),
        new(Normalize, 3, arguments => arguments[0] is { } stored ? ToBaseForm(stored, Enum.Parse<ValueKind>((string)arguments[1]!), (long)arguments[2]!) : null),
    ];

    private static object ToBaseForm(object stored, ValueKind kind, long unit)
    {
        var value = unit >= 0 && stored is long or double ? TimestampNumberForm.All[unit].Read(stored) : StoredValues.Read(kind, stored);
        return SqliteValues.BaseFormOf(kind).Write(value ?? throw new FormatException(
            $"a column that is compared as a {kind} holds a value that is no known spelling of one. Correct the stored value."));
    }
}
