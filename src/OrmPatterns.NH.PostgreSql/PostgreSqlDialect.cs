using System.Data;
using NHibernate.Dialect;
using NHibernate.Dialect.Function;
using OrmPatterns.NH.Storage.Providers;

namespace OrmPatterns.NH.PostgreSql;

internal sealed class PostgreSqlDialect : PostgreSQL83Dialect
{
    /// <summary>The setting that names a collation for upper and lower, where the database's own knows only ASCII.</summary>
    public const string CaseCollation = "ormpatterns.case_collation";

    /// <summary>NULLS FIRST must follow the direction, where no HQL function reaches, so the finished text gets it.</summary>
    public const string NullsMarker = " /* nullable */";

    public PostgreSqlDialect()
    {
        // Without a declared length or scale, a column takes every value.
        RegisterColumnType(DbType.String, "text");
        RegisterColumnType(DbType.AnsiString, "text");
        RegisterColumnType(DbType.Decimal, "numeric");

        RegisterColumnType(DbType.DateTime2, "timestamp");
        RegisterColumnType(DbType.DateTimeOffset, "timestamptz");
        RegisterColumnType(DbType.SByte, "int2");
        RegisterColumnType(DbType.UInt16, "int4");
        RegisterColumnType(DbType.UInt32, "int8");
        RegisterColumnType(DbType.UInt64, "numeric(20, 0)");

        // LIKE rather than strpos, because trigram and pattern indexes serve it.
        const string Literal = "replace(replace(replace(?2, '!', '!!'), '%', '!%'), '_', '!_')";
        RegisterFunction(
            SqlFunctions.Contains,
            SqlFunctions.Condition($"(?1 like '%' || {Literal} || '%' escape '!')")
        );
        RegisterFunction(SqlFunctions.StartsWith, SqlFunctions.Condition($"(?1 like {Literal} || '%' escape '!')"));
        RegisterFunction(SqlFunctions.EndsWith, SqlFunctions.Condition($"(?1 like '%' || {Literal} escape '!')"));
        RegisterFunction(SqlFunctions.Like, SqlFunctions.Condition("(?1 like ?2)"));
        RegisterFunction(SqlFunctions.NullsAreLeast, new SQLFunctionTemplate(null, $"?1{NullsMarker}"));
        RegisterFunction(SqlFunctions.InKeySet, SqlFunctions.KeySetMembership());
        RegisterFunction("date", SqlFunctions.Date("cast(cast(?1 as date) as timestamp)"));
        RegisterFunction(SqlFunctions.Quotient, SqlFunctions.Number("(cast(?1 as numeric) / (?2))"));
        RegisterFunction(SqlFunctions.Remainder, SqlFunctions.Number("mod(cast(?1 as numeric), ?2)"));
        RegisterFunction(SqlFunctions.Exact, SqlFunctions.Number("(?1)"));
        foreach (
            var (name, function) in SqlFunctions.OfTime(
                (amount, unit) =>
                    unit == "Ticks"
                        ? $"(?1 + ({amount}) / 10 * interval '1 microsecond')"
                        : $"(?1 + ({amount}) * interval '1 {unit}')",
                "cast(extract(epoch from (?1) - (?2)) * 10000000 as int8)",
                "cast(extract(dow from ?1) as integer)"
            )
        )
        {
            RegisterFunction(name, function);
        }
    }

    /// <summary>The server expands such a list anyway, and in the long form each parameter stands beside its column.</summary>
    public override bool SupportsRowValueConstructorSyntaxInInList => false;

    public override void Configure(IDictionary<string, string> settings)
    {
        base.Configure(settings);
        if (settings.TryGetValue(CaseCollation, out var collation))
        {
            RegisterFunction("upper", SqlFunctions.Text($"(upper((?1) collate \"{collation}\") collate \"default\")"));
            RegisterFunction("lower", SqlFunctions.Text($"(lower((?1) collate \"{collation}\") collate \"default\")"));
        }
    }
}
