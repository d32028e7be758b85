using System.Data.Common;
using System.Data.SQLite;
using System.Diagnostics;

namespace OrmPatterns.NH.Sqlite;

/// <summary>Reaches SQLite through System.Data.SQLite.</summary>
internal sealed class SystemDriver : Driver
{
    private static readonly Lazy<bool> Loads = new(TryLoad);

    private static readonly Lazy<string> NativeLibraryPath = new(FindNativeLibrary);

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

    public override void Copy(DbConnection source, DbConnection target) =>
        ((SQLiteConnection)source).BackupDatabase(
            (SQLiteConnection)target,
            "main",
            "main",
            pages: -1,
            callback: null,
            retryMilliseconds: 10
        );

    public override DbParameter CreateParameter() => new SQLiteParameter();

    public override NativeConnection NativeOf(DbConnection connection) => new Native((SQLiteConnection)connection);

    public override (int Code, string Message)? Describe(Exception failure) =>
        failure is SQLiteException sqlite
            ? ((int)sqlite.ResultCode & 0xFF, sqlite.Message.Split('\n', 2)[^1].Trim())
            : null;

    private static bool TryLoad()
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
    }

    private static string FindNativeLibrary()
    {
        const string Name = "SQLite.Interop.dll";
        using var process = Process.GetCurrentProcess();
        var loaded = process.Modules.Cast<ProcessModule>().FirstOrDefault(module => module.ModuleName == Name);
        return loaded?.FileName ?? Name;
    }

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
