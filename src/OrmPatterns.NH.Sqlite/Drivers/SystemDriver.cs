using System.Data.Common;
using System.Data.SQLite;

namespace OrmPatterns.NH.Sqlite;

internal sealed class SystemDriver : Driver
{
    private static readonly Lazy<bool> Loads = new(() =>
    {
        try
        {
            return SQLiteConnection.SQLiteVersion is not null && SystemStatement.IsSupported;
        }
        catch (Exception failure)
            when (failure
                    is DllNotFoundException
                        or BadImageFormatException
                        or EntryPointNotFoundException
                        or TypeInitializationException
            )
        {
            return false;
        }
    });

    private static readonly Lazy<string> NativeLibraryPath = new(() =>
    {
        using var process = System.Diagnostics.Process.GetCurrentProcess();
        return process
            .Modules.Cast<System.Diagnostics.ProcessModule>()
            .FirstOrDefault(module => module.ModuleName == "SQLite.Interop.dll")
            ?.FileName
            ?? "SQLite.Interop.dll";
    });

    public static bool CanLoad => Loads.Value;

    public override DbConnection Open(SqliteSettings settings, IEnumerable<ScalarFunction> functions)
    {
        var builder = new DbConnectionStringBuilder
        {
            [settings.IsUri ? "FullUri" : "Data Source"] = settings.Source,
            ["Read Only"] = settings.IsReadOnly,
            ["Flags"] = SQLiteConnectionFlags.NoBindFunctions,
        };
        var connection = new SQLiteConnection(builder.ConnectionString, parseViaFramework: true);
        try
        {
            connection.Open();

            // FTS5 is in the driver's native library, but as an extension. Its triggers fire on any connection that deletes.
            connection.EnableExtensions(true);
            connection.LoadExtension(NativeLibraryPath.Value, "sqlite3_fts5_init");
            connection.EnableExtensions(false);

            // After an ANALYZE, this build of SQLite would plan a statement anew for each value of its parameters.
            connection.SetConfigurationOption(SQLiteConfigDbOpsEnum.SQLITE_DBCONFIG_ENABLE_QPSG, true);
            foreach (var function in functions)
            {
                connection.BindFunction(
                    new SQLiteFunctionAttribute(function.Name, function.Arity, FunctionType.Scalar),
                    new Function(function)
                );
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

    public override NativeConnection NativeOf(DbConnection connection) => new Native((SQLiteConnection)connection);

    public override (int Code, string Message)? Describe(Exception failure) =>
        failure is SQLiteException sqlite
            ? ((int)sqlite.ResultCode & 0xFF, sqlite.Message.Split('\n', 2)[^1].Trim())
            : null;

    private sealed class Native(SQLiteConnection connection) : NativeConnection
    {
        private readonly nint _database = SystemStatement.DatabaseOf(connection);

        public override bool IsInTransaction => !connection.AutoCommit;

        public override int Changes => SystemStatement.Changes(_database);

        public override int Prepare(ArraySegment<byte> sql, out NativeStatement? statement, out int rest) =>
            SystemStatement.Prepare(_database, sql, out statement, out rest);

        public override Exception Failure(int code) =>
            new SQLiteException((SQLiteErrorCode)code, SystemStatement.Message(_database));

        public override void Interrupt() => connection.Cancel();
    }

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
