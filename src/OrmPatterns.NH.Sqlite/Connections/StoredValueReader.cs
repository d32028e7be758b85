using System.Data;
using System.Data.Common;
using OrmPatterns.NH.Databases;
using OrmPatterns.NH.Values;

namespace OrmPatterns.NH.Sqlite;

/// <summary>Gives values as SQLite stores them. Left to themselves, the two drivers convert by different guesses.</summary>
internal sealed class StoredValueReader(DbDataReader inner, KeptConnection connection, DbCommand command) : ForwardingReader(inner)
{
    private bool _hasRead;
    private bool _isOnPeekedRow;
    private bool _hasPeeked;
    private int _lastOrdinal = -1;
    private object _lastValue = DBNull.Value;
    private HashSet<int>? _reportedWhole;

    public override bool Read()
    {
        _lastOrdinal = -1;
        _hasRead = true;
        if (_hasPeeked)
        {
            _hasPeeked = false;
            return _isOnPeekedRow;
        }

        return Inner.Read();
    }

    public override bool NextResult()
    {
        (_hasRead, _hasPeeked, _lastOrdinal, _reportedWhole) = (false, false, -1, null);
        return Inner.NextResult();
    }

    // SQLite has no asynchronous calls.
    public override Task<bool> ReadAsync(CancellationToken cancellationToken) => Step(isRow: true, cancellationToken);

    public override Task<bool> NextResultAsync(CancellationToken cancellationToken) => Step(isRow: false, cancellationToken);

    // NHibernate asks whether each value is null and then reads it, which should be one native call.
    public override bool IsDBNull(int ordinal) => GetValue(ordinal) is DBNull;

    public override object GetValue(int ordinal)
    {
        if (ordinal != _lastOrdinal)
        {
            (_lastValue, _lastOrdinal) = (connection.Driver.GetStored(Inner, ordinal), ordinal);
        }

        return _lastValue is double number && _reportedWhole?.Contains(ordinal) == true && !double.IsInteger(number)
            ? throw new DatabaseException(
                $"Column {ordinal + 1} of the query begins with a whole number, so its fractions would be rounded. Cast it to real, or declare its type with AddScalar.", inner: null)
            : _lastValue;
    }

    /// <summary>By the declared type where it tells, since a column of numbers may begin with a whole one; else by the first row.</summary>
    public override Type GetFieldType(int ordinal)
    {
        var declared = GetDataTypeName(ordinal).ToUpperInvariant();
        if (declared.StartsWith("NUMERIC", StringComparison.Ordinal) || declared.StartsWith("DECIMAL", StringComparison.Ordinal) || declared == "MONEY")
        {
            return typeof(decimal);
        }

        if (!_hasRead && !_hasPeeked)
        {
            (_isOnPeekedRow, _hasPeeked) = (Inner.Read(), true);
        }

        var first = _hasRead || _isOnPeekedRow ? GetValue(ordinal) : DBNull.Value;
        if (first is long)
        {
            (_reportedWhole ??= []).Add(ordinal);
        }

        return first is not DBNull ? first.GetType() : Affinities.Of(declared) switch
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
        return (T)((stored is DBNull ? stored : StoredValues.ConvertTo(type, stored))
            ?? throw new InvalidCastException($"Column {GetName(ordinal)} holds no known spelling of a {type.Name}."));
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

    public override DataTable? GetSchemaTable() => null;

    protected override void OnClosed() => connection.Return(command, isSound: true);

    private Task<bool> Step(bool isRow, CancellationToken cancellationToken)
    {
        try
        {
            cancellationToken.ThrowIfCancellationRequested();
            return Task.FromResult(isRow ? Read() : NextResult());
        }
        catch (Exception failure)
        {
            return Task.FromException<bool>(failure);
        }
    }
}
