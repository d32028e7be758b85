using System.Data;
using NHibernate.Dialect;
using NHibernate.SqlCommand;
using OrmPatterns.NH.Storage.Providers;

namespace OrmPatterns.NH.Sqlite;

/// <summary>NHibernate's SQLite dialect, adjusted to the library's stored formats and functions.</summary>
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

    // last_insert_rowid() would give an earlier row's id where the insert was ignored, and the rowid where the key is another column.
    public override SqlString AppendIdentitySelectToInsert(SqlString insertString, string identifierColumnName) =>
        insertString.Append(" returning ", identifierColumnName);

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

        // SQLite's own upper and lower know the case of ASCII letters only.
        RegisterFunction("upper", SqlFunctions.Text($"{SqliteFunctions.Upper}(?1)"));
        RegisterFunction("lower", SqlFunctions.Text($"{SqliteFunctions.Lower}(?1)"));

        // SQLite's date functions round to milliseconds, which can carry the last instant of a day into the next.
        RegisterFunction("date", SqlFunctions.Date("(substr(?1, 1, 10) || ' 00:00:00')"));
    }
}
