using SQLitePCL;

namespace OrmPatterns.NH.Sqlite;

/// <summary>A prepared statement on SQLitePCL, the binding that Microsoft.Data.Sqlite is built on.</summary>
internal sealed class MicrosoftStatement(sqlite3_stmt handle) : NativeStatement
{
    public override bool IsReadOnly => raw.sqlite3_stmt_readonly(handle) != 0;

    public override int ParameterCount => raw.sqlite3_bind_parameter_count(handle);

    public override int ColumnCount => raw.sqlite3_column_count(handle);

    public override string? ParameterName(int place) => raw.sqlite3_bind_parameter_name(handle, place).utf8_to_string();

    public override int BindNull(int place) => raw.sqlite3_bind_null(handle, place);

    public override int Bind(int place, long value) => raw.sqlite3_bind_int64(handle, place, value);

    public override int Bind(int place, double value) => raw.sqlite3_bind_double(handle, place, value);

    // An empty span is a null pointer, which SQLite takes for NULL.
    public override int BindText(int place, byte[] utf8, int length) =>
        length == 0
            ? raw.sqlite3_bind_text(handle, place, "")
            : raw.sqlite3_bind_text(handle, place, utf8.AsSpan(0, length));

    public override int BindBlob(int place, byte[] value) =>
        value.Length == 0 ? raw.sqlite3_bind_zeroblob(handle, place, 0) : raw.sqlite3_bind_blob(handle, place, value);

    public override int Step() => raw.sqlite3_step(handle);

    public override void Reset() => raw.sqlite3_reset(handle);

    public override string ColumnName(int column) => raw.sqlite3_column_name(handle, column).utf8_to_string();

    public override string DeclaredType(int column) =>
        raw.sqlite3_column_decltype(handle, column).utf8_to_string() ?? "";

    public override StorageClass ClassOf(int column) => (StorageClass)raw.sqlite3_column_type(handle, column);

    public override long Integer(int column) => raw.sqlite3_column_int64(handle, column);

    public override double Real(int column) => raw.sqlite3_column_double(handle, column);

    public override string Text(int column) => raw.sqlite3_column_text(handle, column).utf8_to_string() ?? "";

    public override byte[] Blob(int column) => raw.sqlite3_column_blob(handle, column).ToArray();

    public override void Dispose() => handle.Dispose();
}
