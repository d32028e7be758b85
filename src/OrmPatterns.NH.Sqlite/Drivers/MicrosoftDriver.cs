using System.Data.Common;
using Microsoft.Data.Sqlite;
using SQLitePCL;

namespace OrmPatterns.NH.Sqlite;

/// <summary>Reaches SQLite through Microsoft.Data.Sqlite.</summary>
internal sealed class MicrosoftDriver : Driver
{
    public override DbConnection Open(SqliteSettings settings, IEnumerable<ScalarFunction> functions)
    {
        var builder = new SqliteConnectionStringBuilder
        {
            DataSource = settings.Source,
            Mode = settings.IsReadOnly ? SqliteOpenMode.ReadOnly : SqliteOpenMode.ReadWriteCreate,
            Pooling = false,
        };
        var connection = new SqliteConnection(builder.ConnectionString);
        try
        {
            foreach (var function in functions)
            {
                connection.CreateFunction(function.Name, function.Invoke, isDeterministic: true);
            }

            connection.Open();
            return connection;
        }
        catch
        {
            connection.Dispose();
            throw;
        }
    }

    public override void Copy(DbConnection source, DbConnection target) =>
        ((SqliteConnection)source).BackupDatabase((SqliteConnection)target);

    public override DbParameter CreateParameter() => new SqliteParameter();

    public override NativeConnection NativeOf(DbConnection connection) =>
        new Native(((SqliteConnection)connection).Handle!);

    public override (int Code, string Message)? Describe(Exception failure)
    {
        if (failure is not SqliteException sqlite)
        {
            return null;
        }

        // The driver wraps SQLite's message as: SQLite Error 19: 'message'.
        var open = sqlite.Message.IndexOf('\'', StringComparison.Ordinal);
        var close = sqlite.Message.LastIndexOf('\'');
        return (sqlite.SqliteErrorCode & 0xFF, open < close ? sqlite.Message[(open + 1)..close] : sqlite.Message);
    }

    private sealed class Native(sqlite3 database) : NativeConnection
    {
        public override bool IsInTransaction => raw.sqlite3_get_autocommit(database) == 0;

        public override int Changes => raw.sqlite3_changes(database);

        public override int Prepare(ArraySegment<byte> sql, out NativeStatement? statement, out int rest)
        {
            var code = raw.sqlite3_prepare_v2(database, sql, out var prepared, out var tail);
            statement = prepared.IsInvalid ? null : new MicrosoftStatement(prepared);
            rest = tail.Length;
            return code;
        }

        public override Exception Failure(int code) =>
            new SqliteException(
                $"SQLite Error {code}: '{raw.sqlite3_errmsg(database).utf8_to_string()}'.",
                code,
                raw.sqlite3_extended_errcode(database)
            );

        public override void Interrupt() => raw.sqlite3_interrupt(database);
    }
}
