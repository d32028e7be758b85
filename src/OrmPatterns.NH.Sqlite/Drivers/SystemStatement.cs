using System.Data.SQLite;
using System.Reflection;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace OrmPatterns.NH.Sqlite;

/// <summary>System.Data.SQLite has no public way to SQLite's C interface, so this calls the driver's own declarations of it.</summary>
internal sealed class SystemStatement(nint handle) : NativeStatement
{
    private const string Declarations = "System.Data.SQLite.UnsafeNativeMethods, System.Data.SQLite";

    // SQLITE_TRANSIENT tells SQLite to copy the value that it is given.
    private const nint Transient = -1;

    // Names and messages end with a zero byte, so the length that the driver writes here is never read.
    private static int _ignoredLength;

    /// <summary>Whether this version of the driver has all that is called here.</summary>
    public static bool IsSupported =>
        Type.GetType(Declarations) is { } declarations
        && typeof(SystemStatement)
            .GetMethods(BindingFlags.NonPublic | BindingFlags.Static)
            .Where(call => call.Name.StartsWith("sqlite3_", StringComparison.Ordinal))
            .All(call => IsDeclared(call, declarations));

    public override bool IsReadOnly => sqlite3_stmt_readonly(null, handle) != 0;

    public override int ParameterCount => sqlite3_bind_parameter_count(null, handle);

    public override int ColumnCount => sqlite3_column_count(null, handle);

    public static nint DatabaseOf(SQLiteConnection connection) =>
        HandleOf((CriticalHandle)connection.GetCriticalHandle());

    public static int Prepare(nint database, ArraySegment<byte> sql, out NativeStatement? statement, out int rest)
    {
        var pin = GCHandle.Alloc(sql.Array, GCHandleType.Pinned);
        var prepared = (nint)0;
        var tail = (nint)0;
        try
        {
            rest = 0;
            var code = sqlite3_prepare_interop(
                null,
                database,
                pin.AddrOfPinnedObject() + sql.Offset,
                sql.Count,
                ref prepared,
                ref tail,
                ref rest
            );
            statement = prepared == 0 ? null : new SystemStatement(prepared);
            return (int)code;
        }
        finally
        {
            pin.Free();
        }
    }

    public static int Changes(nint database) => sqlite3_changes_interop(null, database);

    public static string? Message(nint database) =>
        Marshal.PtrToStringUTF8(sqlite3_errmsg_interop(null, database, ref _ignoredLength));

    public override string? ParameterName(int place) =>
        Marshal.PtrToStringUTF8(sqlite3_bind_parameter_name_interop(null, handle, place, ref _ignoredLength));

    public override int BindNull(int place) => (int)sqlite3_bind_null(null, handle, place);

    public override int Bind(int place, long value) => (int)sqlite3_bind_int64(null, handle, place, value);

    public override int Bind(int place, double value) => (int)sqlite3_bind_double(null, handle, place, value);

    public override int BindText(int place, byte[] utf8, int length) =>
        (int)sqlite3_bind_text(null, handle, place, utf8, length, Transient);

    public override int BindBlob(int place, byte[] value) =>
        (int)sqlite3_bind_blob(null, handle, place, value, value.Length, Transient);

    public override int Step() => (int)sqlite3_step(null, handle);

    public override void Reset() => sqlite3_reset_interop(null, handle);

    public override string ColumnName(int column) =>
        Marshal.PtrToStringUTF8(sqlite3_column_name_interop(null, handle, column, ref _ignoredLength)) ?? "";

    public override string DeclaredType(int column) =>
        Marshal.PtrToStringUTF8(sqlite3_column_decltype_interop(null, handle, column, ref _ignoredLength)) ?? "";

    public override StorageClass ClassOf(int column) => (StorageClass)sqlite3_column_type(null, handle, column);

    public override long Integer(int column) => sqlite3_column_int64(null, handle, column);

    public override double Real(int column) => sqlite3_column_double(null, handle, column);

    public override string Text(int column)
    {
        var length = 0;
        var text = sqlite3_column_text_interop(null, handle, column, ref length);
        return length == 0 ? "" : Marshal.PtrToStringUTF8(text, length);
    }

    public override byte[] Blob(int column)
    {
        var start = sqlite3_column_blob(null, handle, column);
        var bytes = new byte[sqlite3_column_bytes(null, handle, column)];
        if (bytes.Length > 0)
        {
            Marshal.Copy(start, bytes, 0, bytes.Length);
        }

        return bytes;
    }

    public override void Dispose()
    {
        sqlite3_finalize_interop(null, handle);
        handle = 0;
    }

    private static bool IsDeclared(MethodInfo accessor, Type declarations)
    {
        // The first parameter of an accessor only names the type that declares the function.
        var parameterTypes = accessor.GetParameters().Skip(1).Select(parameter => parameter.ParameterType).ToArray();
        var declared = declarations.GetMethod(
            accessor.Name,
            BindingFlags.NonPublic | BindingFlags.Static,
            parameterTypes
        );
        return declared?.ReturnType == accessor.ReturnType;
    }

    [UnsafeAccessor(UnsafeAccessorKind.Field, Name = "handle")]
    private static extern ref nint HandleOf(CriticalHandle owner);

    [UnsafeAccessor(UnsafeAccessorKind.StaticMethod)]
    private static extern SQLiteErrorCode sqlite3_prepare_interop(
        [UnsafeAccessorType(Declarations)] object? _,
        nint database,
        nint sql,
        int length,
        ref nint statement,
        ref nint tail,
        ref int rest
    );

    [UnsafeAccessor(UnsafeAccessorKind.StaticMethod)]
    private static extern int sqlite3_changes_interop([UnsafeAccessorType(Declarations)] object? _, nint database);

    [UnsafeAccessor(UnsafeAccessorKind.StaticMethod)]
    private static extern nint sqlite3_errmsg_interop(
        [UnsafeAccessorType(Declarations)] object? _,
        nint database,
        ref int length
    );

    [UnsafeAccessor(UnsafeAccessorKind.StaticMethod)]
    private static extern int sqlite3_stmt_readonly([UnsafeAccessorType(Declarations)] object? _, nint statement);

    [UnsafeAccessor(UnsafeAccessorKind.StaticMethod)]
    private static extern int sqlite3_bind_parameter_count(
        [UnsafeAccessorType(Declarations)] object? _,
        nint statement
    );

    [UnsafeAccessor(UnsafeAccessorKind.StaticMethod)]
    private static extern nint sqlite3_bind_parameter_name_interop(
        [UnsafeAccessorType(Declarations)] object? _,
        nint statement,
        int place,
        ref int length
    );

    [UnsafeAccessor(UnsafeAccessorKind.StaticMethod)]
    private static extern SQLiteErrorCode sqlite3_bind_null(
        [UnsafeAccessorType(Declarations)] object? _,
        nint statement,
        int place
    );

    [UnsafeAccessor(UnsafeAccessorKind.StaticMethod)]
    private static extern SQLiteErrorCode sqlite3_bind_int64(
        [UnsafeAccessorType(Declarations)] object? _,
        nint statement,
        int place,
        long value
    );

    [UnsafeAccessor(UnsafeAccessorKind.StaticMethod)]
    private static extern SQLiteErrorCode sqlite3_bind_double(
        [UnsafeAccessorType(Declarations)] object? _,
        nint statement,
        int place,
        double value
    );

    [UnsafeAccessor(UnsafeAccessorKind.StaticMethod)]
    private static extern SQLiteErrorCode sqlite3_bind_text(
        [UnsafeAccessorType(Declarations)] object? _,
        nint statement,
        int place,
        byte[] value,
        int length,
        nint free
    );

    [UnsafeAccessor(UnsafeAccessorKind.StaticMethod)]
    private static extern SQLiteErrorCode sqlite3_bind_blob(
        [UnsafeAccessorType(Declarations)] object? _,
        nint statement,
        int place,
        byte[] value,
        int length,
        nint free
    );

    [UnsafeAccessor(UnsafeAccessorKind.StaticMethod)]
    private static extern SQLiteErrorCode sqlite3_step([UnsafeAccessorType(Declarations)] object? _, nint statement);

    [UnsafeAccessor(UnsafeAccessorKind.StaticMethod)]
    private static extern SQLiteErrorCode sqlite3_reset_interop(
        [UnsafeAccessorType(Declarations)] object? _,
        nint statement
    );

    [UnsafeAccessor(UnsafeAccessorKind.StaticMethod)]
    private static extern SQLiteErrorCode sqlite3_finalize_interop(
        [UnsafeAccessorType(Declarations)] object? _,
        nint statement
    );

    [UnsafeAccessor(UnsafeAccessorKind.StaticMethod)]
    private static extern int sqlite3_column_count([UnsafeAccessorType(Declarations)] object? _, nint statement);

    [UnsafeAccessor(UnsafeAccessorKind.StaticMethod)]
    private static extern nint sqlite3_column_name_interop(
        [UnsafeAccessorType(Declarations)] object? _,
        nint statement,
        int column,
        ref int length
    );

    [UnsafeAccessor(UnsafeAccessorKind.StaticMethod)]
    private static extern nint sqlite3_column_decltype_interop(
        [UnsafeAccessorType(Declarations)] object? _,
        nint statement,
        int column,
        ref int length
    );

    [UnsafeAccessor(UnsafeAccessorKind.StaticMethod)]
    private static extern TypeAffinity sqlite3_column_type(
        [UnsafeAccessorType(Declarations)] object? _,
        nint statement,
        int column
    );

    [UnsafeAccessor(UnsafeAccessorKind.StaticMethod)]
    private static extern long sqlite3_column_int64(
        [UnsafeAccessorType(Declarations)] object? _,
        nint statement,
        int column
    );

    [UnsafeAccessor(UnsafeAccessorKind.StaticMethod)]
    private static extern double sqlite3_column_double(
        [UnsafeAccessorType(Declarations)] object? _,
        nint statement,
        int column
    );

    [UnsafeAccessor(UnsafeAccessorKind.StaticMethod)]
    private static extern nint sqlite3_column_text_interop(
        [UnsafeAccessorType(Declarations)] object? _,
        nint statement,
        int column,
        ref int length
    );

    [UnsafeAccessor(UnsafeAccessorKind.StaticMethod)]
    private static extern nint sqlite3_column_blob(
        [UnsafeAccessorType(Declarations)] object? _,
        nint statement,
        int column
    );

    [UnsafeAccessor(UnsafeAccessorKind.StaticMethod)]
    private static extern int sqlite3_column_bytes(
        [UnsafeAccessorType(Declarations)] object? _,
        nint statement,
        int column
    );
}
