using System.Data;
using NHibernate.Dialect;
using NHibernate.Dialect.Function;
using OrmPatterns.NH.Storage.Providers;

namespace OrmPatterns.NH.Sqlite;

internal sealed class SqliteDialect : SQLiteDialect
{
    /// <summary>Decimals are bound as numbers, so they need no cast.</summary>
    public override bool IsDecimalStoredAsFloatingPointNumber => false;

    public override string ForUpdateString => SqlFunctions.LockMarker;

    public override bool SupportsUnionAll => true;

    public override void Configure(IDictionary<string, string> settings) =>
        base.Configure(
            new Dictionary<string, string>(settings) { [NHibernate.Cfg.Environment.SqliteBinaryGuid] = "false" }
        );

    protected override void RegisterColumnTypes()
    {
        base.RegisterColumnTypes();
        RegisterColumnType(DbType.DateTime2, "TEXT");
        RegisterColumnType(DbType.DateTimeOffset, "TEXT");
        RegisterColumnType(DbType.Xml, "TEXT");
    }

    protected override void RegisterFunctions()
    {
        base.RegisterFunctions();

        // SQLite's own know the case of ASCII letters only, and its LIKE ignores that.
        RegisterFunction("upper", SqlFunctions.Text($"{SqliteFunctions.Upper}(?1)"));
        RegisterFunction("lower", SqlFunctions.Text($"{SqliteFunctions.Lower}(?1)"));
        RegisterFunction(SqlFunctions.Contains, SqlFunctions.Condition("(instr(?1, ?2) > 0)"));
        RegisterFunction(SqlFunctions.StartsWith, SqlFunctions.Condition("(instr(?1, ?2) = 1)"));
        RegisterFunction(
            SqlFunctions.EndsWith,
            SqlFunctions.Condition("(substr(?1, length(?1) - length(?2) + 1) = ?2)")
        );
        RegisterFunction(SqlFunctions.Like, SqlFunctions.Condition($"(?1 glob {SqliteFunctions.Glob}(?2))"));
        RegisterFunction(SqlFunctions.NullsAreLeast, new SQLFunctionTemplate(null, "?1"));
        RegisterFunction(SqlFunctions.InKeySet, SqlFunctions.KeySetMembership());
        RegisterFunction(SqlFunctions.Quotient, SqlFunctions.Number("(1.0 * (?1) / (?2))"));
        RegisterFunction(SqlFunctions.Remainder, SqlFunctions.Number($"{SqliteFunctions.Remainder}(?1, ?2)"));
        RegisterFunction(SqlFunctions.Exact, SqlFunctions.Number($"{SqliteFunctions.Normalize}(?1, 'Decimal', -1)"));

        // SQLite's date functions round to milliseconds, which can carry the last instant of a day into the next.
        RegisterFunction("date", SqlFunctions.Date("(substr(?1, 1, 10) || ' 00:00:00')"));
        foreach (
            var (name, function) in SqlFunctions.OfTime(
                (amount, unit) => $"{SqliteFunctions.AddTime}(?1, {amount}, '{unit}')",
                $"{SqliteFunctions.TimeBetween}(?1, ?2)",
                "cast(strftime('%w', substr(?1, 1, 10)) as integer)"
            )
        )
        {
            RegisterFunction(name, function);
        }
    }
}
