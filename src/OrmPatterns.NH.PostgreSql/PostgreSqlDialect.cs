using System.Data;
using NHibernate.Dialect;
using NHibernate.SqlTypes;
using OrmPatterns.NH.Storage.Providers;
using OrmPatterns.NH.Storage.Values;

namespace OrmPatterns.NH.PostgreSql;

/// <summary>NHibernate's PostgreSQL dialect, adjusted to the library's column types and functions.</summary>
internal sealed class PostgreSqlDialect : PostgreSQL83Dialect
{
    /// <summary>The setting that names a collation for upper and lower, where the database's own knows only ASCII.</summary>
    public const string CaseCollation = "ormpatterns.case_collation";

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

        RegisterFunction("date", SqlFunctions.Date("cast(cast(?1 as date) as timestamp)"));
    }

    /// <summary>The server expands an IN list of row values anyway, and in the long form each parameter stands beside its column.</summary>
    public override bool SupportsRowValueConstructorSyntaxInInList => false;

    public override string GetSelectClauseNullString(SqlType sqlType) =>
        sqlType is JsonSqlType ? "null::jsonb" : base.GetSelectClauseNullString(sqlType);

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
