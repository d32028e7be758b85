using System.Data;
using OrmPatterns.NH.Storage.Providers;

namespace OrmPatterns.NH.Sqlite;

/// <summary>The SQL that is particular to SQLite. Times are text in the base format, so their parts have fixed places. SQLite's date functions would round to milliseconds.</summary>
internal sealed class SqliteSyntax : SqlSyntax
{
    public override string NoLimit => "-1";

    public override bool SortsNullsFirst => true;

    public override JsonSyntax Json { get; } = new SqliteJson();

    // A writer has the whole database, so no row is locked by another.
    public override string SkipLocked => "";

    public override string Boolean(bool value) => value ? "1" : "0";

    public override string WithoutColons(string literal) =>
        $"({literal.Replace(":", "' || char(58) || '", StringComparison.Ordinal)})";

    public override string TypedNull(DbType type) => "null";

    public override string NullSafeEqual(bool joinsSameType) => "{0} is {1}";

    public override string ForUpdate(IEnumerable<string> aliases, bool noWait) => SqlFunctions.LockMarker;

    public override string Template(SqlFunction function) =>
        function switch
        {
            SqlFunction.Contains => "instr({0}, {1}) > 0",
            SqlFunction.StartsWith => "instr({0}, {1}) = 1",
            SqlFunction.EndsWith => "substr({0}, length({0}) - length({1}) + 1) = {1}",
            SqlFunction.Like => "{0} glob " + SqliteFunctions.Glob + "({1})",
            SqlFunction.IndexOf => "instr({0}, {1}) - 1",
            SqlFunction.Trim => "trim({0}, {1})",
            SqlFunction.CodeOfCharacter => "unicode({0})",
            SqlFunction.CharacterOfCode => "char({0})",
            SqlFunction.FractionAsText => SqliteNumberFunctions.Text + "({0})",
            SqlFunction.GuidAsText or SqlFunction.TextAsGuid => "{0}",
            SqlFunction.ToInt32 or SqlFunction.ToInt64 or SqlFunction.ToDecimal => "{0}",
            SqlFunction.TextAsTime => SqliteFunctions.AddTime + "({0}, 0, 'Ticks')",
            SqlFunction.WholePart => "cast({0} as integer)",
            SqlFunction.ToSingle => SqliteNumberFunctions.Math + "('Single', {0}, 0)",
            SqlFunction.ToDouble => "cast({0} as real)",
            SqlFunction.ExclusiveOr => "({0} | {1}) - ({0} & {1})",
            SqlFunction.FloatDivide or SqlFunction.DecimalDivide => "cast({0} as real) / {1}",
            SqlFunction.FloatRemainder => SqliteNumberFunctions.Math + "('Remainder', {0}, {1})",
            SqlFunction.DecimalAdd => SqliteNumberFunctions.Decimal + "('+', {0}, {1})",
            SqlFunction.DecimalSubtract => SqliteNumberFunctions.Decimal + "('-', {0}, {1})",
            SqlFunction.DecimalRemainder => SqliteNumberFunctions.Decimal + "('%', {0}, {1})",
            SqlFunction.DecimalResult => SqliteNumberFunctions.Decimal + "('+', {0}, 0)",
            SqlFunction.DecimalSum => SqliteNumberFunctions.Decimal + "('Sum', {0}, {1})",
            SqlFunction.RoundDecimalToEven => SqliteNumberFunctions.Decimal + "('ToEven', {0}, {1})",
            SqlFunction.RoundDecimalAwayFromZero => SqliteNumberFunctions.Decimal + "('AwayFromZero', {0}, {1})",
            SqlFunction.RoundFloatToEven => SqliteNumberFunctions.Math + "('ToEven', {0}, {1})",
            SqlFunction.RoundFloatAwayFromZero => SqliteNumberFunctions.Math + "('AwayFromZero', {0}, {1})",
            SqlFunction.Year => "cast(substr({0}, 1, 4) as integer)",
            SqlFunction.Month => "cast(substr({0}, 6, 2) as integer)",
            SqlFunction.Day => "cast(substr({0}, 9, 2) as integer)",
            SqlFunction.Hour => "cast(substr({0}, 12, 2) as integer)",
            SqlFunction.Minute => "cast(substr({0}, 15, 2) as integer)",
            SqlFunction.Second => "cast(substr({0}, 18, 2) as integer)",
            SqlFunction.DayOfWeek => "cast(strftime('%w', substr({0}, 1, 10)) as integer)",
            SqlFunction.DayOfYear => "cast(strftime('%j', substr({0}, 1, 10)) as integer)",
            SqlFunction.Date => "substr({0}, 1, 10) || ' 00:00:00'",
            SqlFunction.MakeDate => SqliteFunctions.MakeDate + "({0}, {1}, {2})",
            SqlFunction.TicksBetween => SqliteFunctions.TimeBetween + "({0}, {1})",
            SqlFunction.TimeOfDay => "substr({0}, 12)",
            SqlFunction.TicksOfTimeOfDay => SqliteFunctions.TimeBetween + "('0001-01-01 ' || {0}, '0001-01-01')",
            SqlFunction.FailIfSeveral => SqliteFunctions.Single + "({0})",
            _ => throw new ArgumentOutOfRangeException(nameof(function)),
        };

    public override string? MathTemplate(string method)
    {
        if (method is nameof(Math.Abs) or nameof(Math.Sign))
        {
            return method.ToLowerInvariant() + "({0})";
        }

        var second = method is nameof(Math.Pow) or nameof(Math.Atan2) ? "{1}" : "0";
        return SqliteNumberFunctions.HasMath(method)
            ? $"{SqliteNumberFunctions.Math}('{method}', {{0}}, {second})"
            : null;
    }

    public override string AddTimeTemplate(string unit) => $"{SqliteFunctions.AddTime}({{0}}, {{1}}, '{unit}')";
}
