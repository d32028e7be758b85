using System.Data;

namespace OrmPatterns.NH.Storage.Values;

/// <summary>A family of .NET types that a column can store in more than one way.</summary>
internal enum ValueKind
{
    Other,
    Text,
    Boolean,
    Guid,
    Decimal,

    /// <summary>Dates, with or without a time, and instants. Carried as a DateTime, whose kind is Utc for an instant.</summary>
    Timestamp,

    /// <summary>Carried as a TimeSpan since midnight.</summary>
    TimeOfDay,

    /// <summary>Carried as a TimeSpan. NHibernate binds it as ticks.</summary>
    Duration,
}

internal static class ValueKinds
{
    public static ValueKind Of(DbType type) =>
        type switch
        {
            DbType.String or DbType.AnsiString or DbType.StringFixedLength or DbType.AnsiStringFixedLength =>
                ValueKind.Text,
            DbType.Boolean => ValueKind.Boolean,
            DbType.Guid => ValueKind.Guid,
            DbType.Decimal or DbType.Currency => ValueKind.Decimal,
            DbType.Date or DbType.DateTime or DbType.DateTime2 or DbType.DateTimeOffset => ValueKind.Timestamp,
            DbType.Time => ValueKind.TimeOfDay,
            _ => ValueKind.Other,
        };

    /// <summary>The kind of a parameter's value, and the value as that kind carries it.</summary>
    public static (ValueKind Kind, object Value) Of(DbType type, object value, ValueKind expected) =>
        value switch
        {
            string => (ValueKind.Text, value),
            char letter => (ValueKind.Text, letter.ToString()),
            bool => (ValueKind.Boolean, value),
            Guid => (ValueKind.Guid, value),
            decimal => (ValueKind.Decimal, value),
            DateTime => (ValueKind.Timestamp, value),
            DateTimeOffset instant => (ValueKind.Timestamp, instant.UtcDateTime),
            DateOnly date => (ValueKind.Timestamp, date.ToDateTime(TimeOnly.MinValue)),
            TimeOnly time => (ValueKind.TimeOfDay, time.ToTimeSpan()),
            TimeSpan when type == DbType.Time && expected != ValueKind.Duration => (ValueKind.TimeOfDay, value),
            TimeSpan or long when expected == ValueKind.Duration => (
                ValueKind.Duration,
                value is long ticks ? new TimeSpan(ticks) : value
            ),
            _ => (ValueKind.Other, value),
        };
}
