namespace OrmPatterns.NH.Sqlite;

/// <summary>The type of one stored value. The numbers are those of SQLite's C interface.</summary>
internal enum StorageClass
{
    Integer = 1,
    Real = 2,
    Text = 3,
    Blob = 4,
    Null = 5,
}

/// <summary>
/// One prepared statement, through SQLite's C interface. The drivers' commands and readers cost more than SQLite does for each
/// value, and convert by guesses of their own. Parameters count from 1, and columns from 0; a result is SQLite's code.
/// </summary>
internal abstract class NativeStatement : IDisposable
{
    public abstract bool IsReadOnly { get; }

    public abstract int ParameterCount { get; }

    public abstract int ColumnCount { get; }

    /// <summary>Returns the parameter's name with its prefix, or null for a plain question mark.</summary>
    public abstract string? ParameterName(int place);

    public abstract int BindNull(int place);

    public abstract int Bind(int place, long value);

    public abstract int Bind(int place, double value);

    /// <summary>Binds UTF-8 text. SQLite copies the bytes, so the buffer can be reused.</summary>
    public abstract int BindText(int place, byte[] utf8, int length);

    public abstract int BindBlob(int place, byte[] value);

    public abstract int Step();

    public abstract void Reset();

    public abstract string ColumnName(int column);

    public abstract string DeclaredType(int column);

    public abstract StorageClass ClassOf(int column);

    public abstract long Integer(int column);

    public abstract double Real(int column);

    public abstract string Text(int column);

    public abstract byte[] Blob(int column);

    public abstract void Dispose();
}
