using System.Data;
using OrmPatterns.NH.Storage.Providers;
using OrmPatterns.NH.Storage.Values;

namespace OrmPatterns.NH.PostgreSql;

/// <summary>The SQL that is particular to PostgreSQL.</summary>
internal sealed class PostgreSqlSyntax : SqlSyntax
{
    // Text is matched with LIKE rather than strpos, because trigram and pattern indexes serve it.
    private const string LiteralPattern = "replace(replace(replace({1}, '!', '!!'), '%', '!%'), '_', '!_')";

    public override string? NoLimit => null;

    public override bool SortsNullsFirst => false;

    public override JsonSyntax Json { get; } = new PostgreSqlJson();

    public override string SkipLocked => " skip locked";

    public override string Boolean(bool value) => value ? "true" : "false";

    // A concatenation would be text, where a literal takes the type that it is compared with, such as jsonb.
    public override string WithoutColons(string literal) =>
        " E" + literal.Replace(@"\", @"\\", StringComparison.Ordinal).Replace(":", @"\072", StringComparison.Ordinal);

    public override string TypedNull(DbType type)
    {
        var name = type switch
        {
            DbType.Boolean => "boolean",
            DbType.Guid => "uuid",
            DbType.Binary => "bytea",
            DbType.Time => "time",
            DbType.Single => "real",
            DbType.Double => "double precision",
            DbType.Decimal or DbType.Currency or DbType.UInt64 => "numeric",
            DbType.Int64 or DbType.UInt32 => "bigint",
            DbType.Byte or DbType.SByte or DbType.Int16 or DbType.UInt16 or DbType.Int32 => "integer",
            _ => ValueKinds.Of(type) == ValueKind.Timestamp ? "timestamp" : "text",
        };
        return $"cast(null as {name})";
    }

    // No index and no hash join serves IS NOT DISTINCT FROM. Arrays compare their nulls as equal, and can be hashed.
    public override string NullSafeEqual(bool joinsSameType) =>
        joinsSameType ? "array[{0}] = array[{1}]" : "({0} = {1} or ({0} is null and {1} is null))";

    public override string ForUpdate(IEnumerable<string> aliases, bool noWait) =>
        $" for update of {string.Join(", ", aliases)}{(noWait ? " nowait" : "")}";

    public override string Template(SqlFunction function) =>
        function switch
        {
            SqlFunction.Contains => "{0} like '%' || " + LiteralPattern + " || '%' escape '!'",
            SqlFunction.StartsWith => "{0} like " + LiteralPattern + " || '%' escape '!'",
            SqlFunction.EndsWith => "{0} like '%' || " + LiteralPattern + " escape '!'",
            SqlFunction.Like => "{0} like {1}",
            SqlFunction.IndexOf => "strpos({0}, {1}) - 1",
            SqlFunction.Trim => "btrim({0}, {1})",
            SqlFunction.CodeOfCharacter => "ascii({0})",
            SqlFunction.CharacterOfCode => "chr({0})",
            SqlFunction.FractionAsText => "cast({0} as text)",
            SqlFunction.GuidAsText => "cast({0} as text) collate \"C\"",
            SqlFunction.TextAsGuid => "cast({0} as uuid)",
            SqlFunction.TextAsTime => "cast({0} as timestamp)",
            SqlFunction.ToInt32 => "cast({0} as integer)",
            SqlFunction.ToInt64 => "cast({0} as bigint)",
            SqlFunction.ToSingle => "cast({0} as real)",
            SqlFunction.ToDouble => "cast({0} as double precision)",
            SqlFunction.ToDecimal => "cast({0} as numeric)",
            SqlFunction.WholePart => "cast(trunc({0}) as bigint)",
            SqlFunction.ExclusiveOr => "{0} # {1}",
            SqlFunction.FloatDivide => "cast({0} as double precision) / {1}",
            SqlFunction.FloatRemainder => "cast(mod(cast({0} as numeric), cast({1} as numeric)) as double precision)",
            SqlFunction.DecimalAdd => "{0} + {1}",
            SqlFunction.DecimalSubtract => "{0} - {1}",
            SqlFunction.DecimalDivide => "cast({0} as numeric) / {1}",
            SqlFunction.DecimalRemainder => "mod(cast({0} as numeric), {1})",
            SqlFunction.DecimalResult or SqlFunction.DecimalSum => "{0}",
            SqlFunction.RoundDecimalToEven =>
                "case when mod(abs({0}) * power(10.0, {1}), 2) = 0.5 then trunc({0}, {1}) else round({0}, {1}) end",
            SqlFunction.RoundDecimalAwayFromZero => "round({0}, {1})",
            SqlFunction.RoundFloatToEven => "round({0} * power(10, {1})) / power(10, {1})",
            SqlFunction.RoundFloatAwayFromZero => "trunc({0} * power(10, {1}) + sign({0}) * 0.5) / power(10, {1})",
            SqlFunction.Year => "cast(extract(year from {0}) as integer)",
            SqlFunction.Month => "cast(extract(month from {0}) as integer)",
            SqlFunction.Day => "cast(extract(day from {0}) as integer)",
            SqlFunction.Hour => "cast(extract(hour from {0}) as integer)",
            SqlFunction.Minute => "cast(extract(minute from {0}) as integer)",
            SqlFunction.Second => "cast(floor(extract(second from {0})) as integer)",
            SqlFunction.DayOfWeek => "cast(extract(dow from {0}) as integer)",
            SqlFunction.DayOfYear => "cast(extract(doy from {0}) as integer)",
            SqlFunction.Date => "date_trunc('day', {0})",
            SqlFunction.MakeDate =>
                "make_timestamp(cast({0} as integer), cast({1} as integer), cast({2} as integer), 0, 0, 0)",
            SqlFunction.TicksBetween => "cast(extract(epoch from {0} - {1}) * 10000000 as bigint)",
            SqlFunction.TimeOfDay => "cast({0} as time)",
            SqlFunction.TicksOfTimeOfDay => "cast(extract(epoch from {0}) * 10000000 as bigint)",
            // A subquery of two rows is the only error that plain SQL can raise on a condition.
            SqlFunction.FailIfSeveral => "case when {0} then (select true union all select true) else true end",
            _ => throw new ArgumentOutOfRangeException(nameof(function)),
        };

    public override string? MathTemplate(string method) =>
        method switch
        {
            "Abs"
            or "Acos"
            or "Asin"
            or "Atan"
            or "Ceiling"
            or "Cos"
            or "Cosh"
            or "Exp"
            or "Floor"
            or "Sin"
            or "Sinh"
            or "Sqrt"
            or "Tan"
            or "Tanh" => method.ToLowerInvariant() + "({0})",
            "Sign" => "cast(sign({0}) as integer)",
            "Atan2" => "atan2({0}, {1})",
            "Log" => "ln({0})",
            "Log10" => "log({0})",
            "Pow" => "power({0}, {1})",
            "Truncate" => "trunc({0})",
            _ => null,
        };

    public override string AddTimeTemplate(string unit) =>
        unit == "Ticks" ? "{0} + {1} / 10 * interval '1 microsecond'" : $"{{0}} + {{1}} * interval '1 {unit}'";
}
