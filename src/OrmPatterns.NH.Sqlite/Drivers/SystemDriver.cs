using System.Data.Common;
using System.Data.SQLite;

namespace OrmPatterns.NH.Sqlite;

internal sealed class SystemDriver : Driver
{
    private static readonly Lazy<bool> Loads = new(() =>
    {
        try
        {
            return SQLiteConnection.SQLiteVersion is not null;
        }
        catch (Exception failure) when (failure is DllNotFoundException or BadImageFormatException or EntryPointNotFoundException or TypeInitializationException)
        {
            return false;
        }
    });

    private static readonly Lazy<string> NativeLibraryPath = new(() =>
    {
        using var process = System.Diagnostics.Process.GetCurrentProcess();
        return process.Modules.Cast<System.Diagnostics.ProcessModule>()
            .FirstOrDefault(module => module.ModuleName == "SQLite.Interop.dll")?.FileName ?? "SQLite.Interop.dll";
    });

    public static bool CanLoad => Loads.Value;

    public override DbConnection Open(SqliteSettings settings, IEnumerable<ScalarFunction> functions)
    {
        var builder = new DbConnectionStringBuilder
        {
            [settings.IsUri ? "FullUri" : "Data Source"] = settings.Source,
            ["Read Only"] = settings.IsReadOnly,
            ["Flags"] = SQLiteConnectionFlags.NoVerifyTypeAffinity | SQLiteConnectionFlags.NoBindFunctions,
        };
        var connection = new SQLiteConnection(builder.ConnectionString, parseViaFramework: true);
        try
        {
            connection.Open();

            // FTS5 is in the driver's native library, but as an extension. Its triggers fire on any connection that deletes.
            connection.EnableExtensions(true);
            connection.LoadExtension(NativeLibraryPath.Value, "sqlite3_fts5_init");
            connection.EnableExtensions(false);
            foreach (var function in functions)
            {
                connection.BindFunction(new SQLiteFunctionAttribute(function.Name, function.Arity, FunctionType.Scalar), new Function(function));
            }

            return connection;
        }
        catch
        {
            connection.Dispose();
            throw;
        }
    }

    public override DbParameter CreateParameter() => new SQLiteParameter();

    public override object GetStored(DbDataReader reader, int ordinal)
    {
        switch (((SQLiteDataReader)reader).GetFieldAffinity(ordinal))
        {
            case TypeAffinity.Int64:
                return reader.GetInt64(ordinal);
            case TypeAffinity.Double:
                return reader.GetDouble(ordinal);
            case TypeAffinity.Text:
                return reader.GetString(ordinal);
            case TypeAffinity.Blob:
                var bytes = new byte[reader.GetBytes(ordinal, 0, null, 0, 0)];
                reader.GetBytes(ordinal, 0, bytes, 0, bytes.Length);
                return bytes;
            default:
                return DBNull.Value;
        }
    }

    public override bool IsInTransaction(DbConnection connection) => !((SQLiteConnection)connection).AutoCommit;

    public override void Interrupt(DbConnection connection) => ((SQLiteConnection)connection).Cancel();

    public override (int Code, string Message)? Describe(Exception failure) =>
        failure is SQLiteException sqlite ? ((int)sqlite.ResultCode & 0xFF, sqlite.Message.Split('\n', 2)[^1].Trim()) : null;

    private sealed class Function(ScalarFunction function) : SQLiteFunction
    {
        public override object? Invoke(object[] args)
        {
            // The driver turns a thrown exception into a null, and a returned one into an error.
            try
            {
                return function.Invoke(Array.ConvertAll(args, argument => argument is DBNull ? null : argument));
            }
            catch (Exception failure)
            {
                return failure;
            }
        }
    }
}
