using NHibernate;
using NHibernate.Dialect.Function;
using OrmPatterns.NH.Storage.Values;

namespace OrmPatterns.NH.Storage.Providers;

/// <summary>The HQL functions that every dialect of the library registers, with one meaning on all databases.</summary>
internal static class SqlFunctions
{
    /// <summary>(text, part): compares character by character, and knows no wildcards. So do the next two.</summary>
    public const string Contains = "text_contains";

    public const string StartsWith = "text_starts_with";

    public const string EndsWith = "text_ends_with";

    /// <summary>(text, pattern): <c>%</c> and <c>_</c> are wildcards, a backslash escapes them, and case counts.</summary>
    public const string Like = "text_like";

    /// <summary>(key): as a sort key, puts nulls before all values, as C# does.</summary>
    public const string NullsAreLeast = "nulls_are_least";

    /// <summary>(key set, column, ...): the statement planner turns it into the database's own form.</summary>
    public const string InKeySet = "in_key_set";

    /// <summary>(a, b): decimal division, also of whole numbers. The next is its remainder.</summary>
    public const string Quotient = "decimal_quotient";

    public const string Remainder = "decimal_remainder";

    /// <summary>(number): the result of decimal arithmetic, without the error of floating point.</summary>
    public const string Exact = "decimal_exact";

    /// <summary>(time, span): the time so much earlier.</summary>
    public const string TimeSubtract = "time_subtract";

    /// <summary>(end, start): the span from one time to another, in ticks.</summary>
    public const string TimeBetween = "time_between";

    /// <summary>(time): 0 for Sunday.</summary>
    public const string DayOfWeek = "day_of_week";

    /// <summary>Marks the statements that ask for a lock in a database that has no syntax for it.</summary>
    public const string LockMarker = " /* for update */";

    /// <summary>Marks a query whose rows are read while the same transaction writes, and must not show those writes.</summary>
    public const string SnapshotMarker = " /* snapshot */";

    public static string[] TimeUnits { get; } =
    ["Years", "Months", "Days", "Hours", "Minutes", "Seconds", "Milliseconds", "Ticks"];

    public static (string Name, long Ticks)[] SpanUnits { get; } =
    [
        ("Days", TimeSpan.TicksPerDay),
        ("Hours", TimeSpan.TicksPerHour),
        ("Minutes", TimeSpan.TicksPerMinute),
        ("Seconds", TimeSpan.TicksPerSecond),
        ("Milliseconds", TimeSpan.TicksPerMillisecond),
    ];

    /// <summary>(time, amount), for one of <see cref="TimeUnits"/>.</summary>
    public static string TimeAdd(string unit) => $"time_add_{unit.ToLowerInvariant()}";

    /// <summary>(span), for one of <see cref="SpanUnits"/>.</summary>
    public static string SpanTotal(string unit) => $"span_total_{unit.ToLowerInvariant()}";

    /// <summary>The functions of time arithmetic, from a dialect's templates.</summary>
    /// <param name="add">The template that adds an amount, given as SQL, in a unit to <c>?1</c>.</param>
    /// <param name="between">The ticks from <c>?2</c> to <c>?1</c>.</param>
    /// <param name="dayOfWeek">The day of <c>?1</c>.</param>
    public static IEnumerable<(string Name, ISQLFunction Function)> OfTime(
        Func<string, string, string> add,
        string between,
        string dayOfWeek
    ) =>
        [
            .. TimeUnits.Select(unit => (TimeAdd(unit), new SQLFunctionTemplate(null, add("?2", unit)))),
            .. SpanUnits.Select(unit =>
                (
                    SpanTotal(unit.Name),
                    new SQLFunctionTemplate(
                        NHibernateUtil.Double,
                        FormattableString.Invariant($"(cast(?1 as double precision) / {unit.Ticks})")
                    )
                )
            ),
            (TimeSubtract, new SQLFunctionTemplate(null, add("(0 - ?2)", "Ticks"))),
            (TimeBetween, new SQLFunctionTemplate(StoredValueType.For(NHibernateUtil.TimeSpan), between)),
            (DayOfWeek, new SQLFunctionTemplate(NHibernateUtil.Int32, dayOfWeek)),
        ];

    public static ISQLFunction Condition(string template) => new SQLFunctionTemplate(NHibernateUtil.Boolean, template);

    public static ISQLFunction KeySetMembership() => new StandardSQLFunction(InKeySet, NHibernateUtil.Boolean);

    public static ISQLFunction Text(string template) => new SQLFunctionTemplate(NHibernateUtil.String, template);

    public static ISQLFunction Number(string template) =>
        new SQLFunctionTemplate(StoredValueType.For(NHibernateUtil.Decimal), template);

    /// <summary>Midnight of a day. As a date, it would cut the time off what it is compared with.</summary>
    public static ISQLFunction Date(string template) =>
        new SQLFunctionTemplate(StoredValueType.For(NHibernateUtil.DateTime), template);
}
