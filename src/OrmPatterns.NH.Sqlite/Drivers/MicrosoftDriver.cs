using System.Data.Common;
using Microsoft.Data.Sqlite;
using SQLitePCL;

namespace OrmPatterns.NH.Sqlite;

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

    public override DbParameter CreateParameter() => new SqliteParameter();

    public override object GetStored(DbDataReader reader, int ordinal) => reader.GetValue(ordinal);

    public override bool IsInTransaction(DbConnection connection) => raw.sqlite3_get_autocommit(((SqliteConnection)connection).Handle) == 0;

    public override void Interrupt(DbConnection connection) => raw.sqlite3_interrupt(((SqliteConnection)connection).Handle);

    public override (int Code, string Message)? Describe(Exception failure)
    {
        if (failure is not SqliteException sqlite)
        {
            return null;
        }

        // The driver wraps SQLite's message as: SQLite Error 19: 'message'.
        var (open, close) = (sqlite.Message.IndexOf('\'', StringComparison.Ordinal), sqlite.Message.LastIndexOf('\''));
        return (sqlite.SqliteErrorCode & 0xFF, open < close ? sqlite.Message[(open + 1)..close] : sqlite.Message);
    }
}
