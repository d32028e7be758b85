using System.Data.Common;
using System.Runtime.CompilerServices;
using NHibernate.Type;
using OrmPatterns.NH.Storage.Providers;
using OrmPatterns.NH.Storage.Values;

namespace OrmPatterns.NH.Querying;

/// <summary>Reads one mapped value by its place. Whole numbers, text and decimals in their plain form are taken as they are; the type reads all else.</summary>
internal sealed class ColumnReader
{
    private readonly IType _type;
    private readonly string[] _names;
    private readonly int _ordinal;
    private readonly TypeCode _plain;

    public ColumnReader(IType type, string[] names, DbDataReader reader)
    {
        _type = type;
        _names = names;
        _ordinal = IsPlain(type) ? reader.GetOrdinal(names[0]) : -1;
        _plain =
            type.GetType() == typeof(Int32Type)
            || type.GetType() == typeof(Int64Type)
            || type.GetType() == typeof(StringType)
            || StoredValueType.KindOf(type) == ValueKind.Decimal
                ? Type.GetTypeCode(type.ReturnedClass)
                : TypeCode.Object;
    }

    /// <summary>Whether the type is one column that needs no further resolving. A user's own type may read in any way.</summary>
    public static bool IsPlain(IType type) =>
        type is StoredValueType or TypedIdType
        || (type is NullableType && type.GetType().Assembly == typeof(IType).Assembly);

    /// <summary>The value, or for what is not plain, its hydrated state.</summary>
    public object? Read(RowCursor row, object? owner = null)
    {
        if (_ordinal < 0)
        {
            return _type.Hydrate(row.Reader, _names, row.Session, owner);
        }

        var cells = row.Cells;
        return (cells.KindOf(_ordinal), _plain) switch
        {
            (Cell.Null, _) => null,
            (Cell.Integer, TypeCode.Int32)
                when cells.IntegerAt(_ordinal) is >= int.MinValue and <= int.MaxValue and var whole => (int)whole,
            (Cell.Integer, TypeCode.Int64) => cells.IntegerAt(_ordinal),
            (Cell.Text, TypeCode.String) => cells.TextAt(_ordinal),
            (var kind, TypeCode.Decimal) when TryDecimal(cells, kind, out var number) => number,
            _ => ((NullableType)_type).Get(row.Reader, _ordinal, row.Session),
        };
    }

    public object? Resolve(RowCursor row) =>
        _ordinal < 0 ? _type.NullSafeGet(row.Reader, _names, row.Session, owner: null) : Read(row);

    /// <summary>Reads without boxing, where the value is plain and of this very type.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public bool TryRead<T>(ICells cells, out T value)
    {
        value = default!;
        if (
            typeof(T) == typeof(int)
            && _plain == TypeCode.Int32
            && cells.KindOf(_ordinal) == Cell.Integer
            && cells.IntegerAt(_ordinal) is >= int.MinValue and <= int.MaxValue and var whole
        )
        {
            value = (T)(object)(int)whole;
            return true;
        }

        if (typeof(T) == typeof(long) && _plain == TypeCode.Int64 && cells.KindOf(_ordinal) == Cell.Integer)
        {
            value = (T)(object)cells.IntegerAt(_ordinal);
            return true;
        }

        if (
            typeof(T) == typeof(decimal)
            && _plain == TypeCode.Decimal
            && TryDecimal(cells, cells.KindOf(_ordinal), out var number)
        )
        {
            value = (T)(object)number;
            return true;
        }

        return false;
    }

    private bool TryDecimal(ICells cells, Cell kind, out decimal number)
    {
        (var isPlain, number) = kind switch
        {
            Cell.Decimal => (true, cells.DecimalAt(_ordinal)),
            Cell.Real when cells.RealAt(_ordinal) is var real && Math.Abs(real) < 7.9e28 => (
                true,
                StoredValues.ToDecimal(real)
            ),
            _ => (false, 0),
        };
        return isPlain;
    }
}
