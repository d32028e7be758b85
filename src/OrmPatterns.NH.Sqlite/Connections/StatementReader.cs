using System.Collections;
using System.Data;
using System.Data.Common;
using OrmPatterns.NH.Storage.Providers;
using OrmPatterns.NH.Storage.Values;

namespace OrmPatterns.NH.Sqlite;

/// <summary>The rows of a text's statements, with each value as SQLite stores it.</summary>
internal sealed class StatementReader(PooledConnection connection, PreparedText text, Request request)
    : DbDataReader,
        ICells
{
    private Prepared? _statement;

    // This is set while the statement is on a row. The first step reaches a row before the first Read does.
    private NativeStatement? _row;
    private bool _isBeforeFirst;
    private bool _hasRows;
    private bool _hasFailed;
    private bool _isClosed;
    private int _nextStatement;

    // GetFieldType has reported these columns as integers, so a later fraction in one of them would be rounded.
    private HashSet<int>? _integerColumns;
    private string[]? _names;

    public override int Depth => 0;

    public override int FieldCount => _statement?.Native.ColumnCount ?? 0;

    public override bool HasRows => _hasRows;

    public override bool IsClosed => _isClosed;

    public override int RecordsAffected => -1;

    private NativeStatement Result =>
        _statement?.Native ?? throw new InvalidOperationException("The reader has no result.");

    private string[] Names => _names ??= [.. Enumerable.Range(0, FieldCount).Select(Result.ColumnName)];

    private NativeStatement Row => _row ?? throw new InvalidOperationException("The reader is on no row.");

    public override object this[int ordinal] => GetValue(ordinal);

    public override object this[string name] => GetValue(GetOrdinal(name));

    public override bool Read()
    {
        if (_isBeforeFirst || _row is null)
        {
            _isBeforeFirst = false;
            return _row is not null;
        }

        _row = null;
        _hasFailed = true;
        _row = connection.Step(_statement!) ? _statement!.Native : null;
        _hasFailed = false;
        return _row is not null;
    }

    public override bool NextResult()
    {
        LeaveStatement();
        _hasFailed = true;
        while (!_isClosed && _statement is null && text.Bind(_nextStatement, request) is { } next)
        {
            _nextStatement++;
            _hasRows = connection.Start(next, request.Timeout);
            _statement = next;
            _row = _hasRows ? next.Native : null;
            _isBeforeFirst = true;
            if (!next.HasColumns)
            {
                LeaveStatement();
            }
        }

        _hasFailed = false;
        return _statement is not null;
    }

    public Cell KindOf(int ordinal) =>
        Row.ClassOf(ordinal) switch
        {
            StorageClass.Integer => Cell.Integer,
            StorageClass.Text => Cell.Text,
            StorageClass.Real => Cell.Real,
            StorageClass.Null => Cell.Null,
            _ => Cell.Other,
        };

    public long IntegerAt(int ordinal) => Row.Integer(ordinal);

    public double RealAt(int ordinal) => Row.Real(ordinal);

    public decimal DecimalAt(int ordinal) => GetDecimal(ordinal);

    public string TextAt(int ordinal) => Row.Text(ordinal);

    public override bool IsDBNull(int ordinal)
    {
        if (Row.ClassOf(ordinal) != StorageClass.Null)
        {
            return false;
        }

        ThrowIfNoSuchColumn(ordinal);
        return true;
    }

    public override object GetValue(int ordinal) =>
        Row.ClassOf(ordinal) switch
        {
            StorageClass.Integer => Row.Integer(ordinal),
            StorageClass.Text => Row.Text(ordinal),
            StorageClass.Real when _integerColumns?.Contains(ordinal) == true && !double.IsInteger(Row.Real(ordinal)) =>
                throw new DatabaseException(
                    $"Column {ordinal + 1} of the query begins with a whole number, so its fractions would be rounded. Cast it to real, or declare its type with AddScalar.",
                    inner: null
                ),
            StorageClass.Real => Row.Real(ordinal),
            StorageClass.Blob => Row.Blob(ordinal),
            _ => NullAt(ordinal),
        };

    public override string GetName(int ordinal) => Names[ordinal];

    public override int GetOrdinal(string name)
    {
        var ordinal = Names.IndexOf(name, StringComparer.OrdinalIgnoreCase);
        if (ordinal < 0)
        {
            throw new DatabaseException(
                $"The query has no column named {name}. Select it, or give a column that name with 'as'.",
                inner: null
            );
        }

        return ordinal;
    }

    public override string GetDataTypeName(int ordinal) => Result.DeclaredType(ordinal);

    /// <summary>Goes by the first row, unless the column is declared as a decimal, since such a column may begin with a whole number.</summary>
    public override Type GetFieldType(int ordinal)
    {
        var declared = GetDataTypeName(ordinal).ToUpperInvariant();
        if (
            declared.StartsWith("NUMERIC", StringComparison.Ordinal)
            || declared.StartsWith("DECIMAL", StringComparison.Ordinal)
            || declared == "MONEY"
        )
        {
            return typeof(decimal);
        }

        var first = _row is null ? DBNull.Value : GetValue(ordinal);
        if (first is long)
        {
            _integerColumns ??= [];
            _integerColumns.Add(ordinal);
        }

        if (first is not DBNull)
        {
            return first.GetType();
        }

        return Affinities.Of(declared) switch
        {
            Affinity.Integer => typeof(long),
            Affinity.Real => typeof(double),
            _ => typeof(string),
        };
    }

    public override T GetFieldValue<T>(int ordinal)
    {
        var stored = GetValue(ordinal);
        var type = Nullable.GetUnderlyingType(typeof(T)) ?? typeof(T);
        var value = stored is DBNull ? stored : StoredValues.ConvertTo(type, stored);
        if (value is null)
        {
            throw new InvalidCastException($"Column {GetName(ordinal)} holds in no known format of a {type.Name}.");
        }

        return (T)value;
    }

    public override bool GetBoolean(int ordinal) => GetFieldValue<bool>(ordinal);

    public override byte GetByte(int ordinal) => GetFieldValue<byte>(ordinal);

    public override char GetChar(int ordinal) => GetFieldValue<char>(ordinal);

    public override DateTime GetDateTime(int ordinal) => GetFieldValue<DateTime>(ordinal);

    public override decimal GetDecimal(int ordinal) => GetFieldValue<decimal>(ordinal);

    public override double GetDouble(int ordinal) => GetFieldValue<double>(ordinal);

    public override float GetFloat(int ordinal) => GetFieldValue<float>(ordinal);

    public override Guid GetGuid(int ordinal) => GetFieldValue<Guid>(ordinal);

    public override short GetInt16(int ordinal) => GetFieldValue<short>(ordinal);

    public override int GetInt32(int ordinal) => GetFieldValue<int>(ordinal);

    public override long GetInt64(int ordinal) => GetFieldValue<long>(ordinal);

    public override string GetString(int ordinal) => GetFieldValue<string>(ordinal);

    public override long GetBytes(int ordinal, long dataOffset, byte[]? buffer, int bufferOffset, int length) =>
        Copy(Row.Blob(ordinal), dataOffset, buffer, bufferOffset, length);

    public override long GetChars(int ordinal, long dataOffset, char[]? buffer, int bufferOffset, int length) =>
        Copy(Row.Text(ordinal), dataOffset, buffer, bufferOffset, length);

    public override int GetValues(object[] values)
    {
        var count = Math.Min(values.Length, FieldCount);
        for (var i = 0; i < count; i++)
        {
            values[i] = GetValue(i);
        }

        return count;
    }

    public override IEnumerator GetEnumerator() => new DbEnumerator(this);

    public override DataTable? GetSchemaTable() => null;

    public override void Close()
    {
        if (_isClosed)
        {
            return;
        }

        _isClosed = true;
        try
        {
            // The statements after the one that was read are still to be run.
            LeaveStatement();
            if (!_hasFailed)
            {
                connection.RunFrom(_nextStatement, text, request);
            }
        }
        finally
        {
            connection.Return(text);
        }
    }

    private static long Copy<T>(ReadOnlySpan<T> data, long dataOffset, T[]? buffer, int bufferOffset, int length)
    {
        if (buffer is null)
        {
            return data.Length;
        }

        var rest = data[(int)Math.Min(dataOffset, data.Length)..];
        var count = Math.Min(length, rest.Length);
        rest[..count].CopyTo(buffer.AsSpan(bufferOffset));
        return count;
    }

    private DBNull NullAt(int ordinal)
    {
        ThrowIfNoSuchColumn(ordinal);
        return DBNull.Value;
    }

    // SQLite reads a column that does not exist as null, so the ordinal is checked whenever a null is read.
    private void ThrowIfNoSuchColumn(int ordinal)
    {
        if (ordinal < 0 || ordinal >= FieldCount)
        {
            throw new ArgumentOutOfRangeException(nameof(ordinal));
        }
    }

    private void LeaveStatement()
    {
        _statement?.Reset();
        _statement = null;
        _row = null;
        _integerColumns = null;
        _names = null;
    }
}
