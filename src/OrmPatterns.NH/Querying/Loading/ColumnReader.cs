using System.Data.Common;
using System.Runtime.CompilerServices;
using NHibernate.Engine;
using NHibernate.Type;
using OrmPatterns.NH.Storage.Providers;
using OrmPatterns.NH.Storage.Values;

namespace OrmPatterns.NH.Querying;

/// <summary>
/// Reads one mapped value by its ordinal. Integers, text and decimals in their default stored format are read straight
/// from the cells. The NHibernate type reads all else.
/// </summary>
internal sealed class ColumnReader
{
    private readonly IType _type;
    private readonly string[] _names;
    private readonly int _ordinal;
    private readonly TypeCode _plainType;
    private readonly bool _isKey;
    private readonly ColumnReader[]? _parts;
    private readonly LazyReference? _reference;
    private readonly ColumnReader? _referenceId;

    public ColumnReader(IType type, string[] names, DbDataReader reader)
    {
        _type = type;
        _names = names;
        _ordinal = IsPlain(type) ? reader.GetOrdinal(names[0]) : -1;
        var isTakenAsItIs =
            type.GetType() == typeof(Int32Type)
            || type.GetType() == typeof(Int64Type)
            || type.GetType() == typeof(StringType)
            || StoredValueType.KindOf(type) == ValueKind.Decimal;
        _plainType = isTakenAsItIs ? Type.GetTypeCode(type.ReturnedClass) : TypeCode.Object;
    }

    /// <summary>For a member of an entity or its id, whose mapping tells how its references load.</summary>
    public ColumnReader(
        NHibernate.Mapping.IValue mapping,
        IType type,
        string[] names,
        DbDataReader reader,
        ISessionFactoryImplementor factory
    )
        : this(type, names, reader)
    {
        _reference = LazyReference.Of(mapping, type, factory);
        _referenceId = _reference is null ? null : new ColumnReader(_reference.IdType, names, reader);
        if (
            mapping is NHibernate.Mapping.Component component
            && type is ComponentType parts
            && EntityReader.IsKnown(type.GetType())
        )
        {
            _isKey = component.IsKey;
            _parts = new ColumnReader[parts.Subtypes.Length];
            var first = 0;
            foreach (var (i, part) in component.PropertyIterator.Index())
            {
                var count = parts.Subtypes[i].GetColumnSpan(factory);
                _parts[i] = new ColumnReader(
                    part.Value,
                    parts.Subtypes[i],
                    names[first..(first + count)],
                    reader,
                    factory
                );
                first += count;
            }
        }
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
            return Hydrate(row, owner);
        }

        var cells = row.Cells;
        return (cells.KindOf(_ordinal), _plainType) switch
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

    public object? Resolve(RowCursor row)
    {
        if (_ordinal >= 0)
        {
            return Read(row);
        }

        if (_parts is null)
        {
            return _type.NullSafeGet(row.Reader, _names, row.Session, owner: null);
        }

        var last = default(ResolvedReference);
        return Resolve(Hydrate(row, owner: null), row.Session, owner: null, ref last);
    }

    /// <summary>Makes the value from what <see cref="Read"/> gave.</summary>
    public object? Resolve(object? hydrated, ISessionImplementor session, object? owner, ref ResolvedReference last)
    {
        if (_reference is not null)
        {
            return _reference.Resolve(hydrated, session, owner, ref last);
        }

        if (_parts is null || hydrated is not object?[] values)
        {
            return _ordinal >= 0 ? hydrated : _type.ResolveIdentifier(hydrated, session, owner);
        }

        var type = (ComponentType)_type;
        var component = type.Instantiate(owner, session);
        for (var i = 0; i < values.Length; i++)
        {
            values[i] = _parts[i].Resolve(values[i], session, owner, ref last);
        }

        type.SetPropertyValues(component, values);
        return component;
    }

    /// <summary>Reads without boxing, where the value is plain and of this very type.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public bool TryRead<T>(ICells cells, out T value)
    {
        value = default!;
        if (
            typeof(T) == typeof(int)
            && _plainType == TypeCode.Int32
            && cells.KindOf(_ordinal) == Cell.Integer
            && cells.IntegerAt(_ordinal) is >= int.MinValue and <= int.MaxValue and var whole
        )
        {
            value = (T)(object)(int)whole;
            return true;
        }

        if (typeof(T) == typeof(long) && _plainType == TypeCode.Int64 && cells.KindOf(_ordinal) == Cell.Integer)
        {
            value = (T)(object)cells.IntegerAt(_ordinal);
            return true;
        }

        if (
            typeof(T) == typeof(decimal)
            && _plainType == TypeCode.Decimal
            && TryDecimal(cells, cells.KindOf(_ordinal), out var number)
        )
        {
            value = (T)(object)number;
            return true;
        }

        return false;
    }

    private object? Hydrate(RowCursor row, object? owner)
    {
        if (_referenceId is not null)
        {
            return _referenceId.Resolve(row);
        }

        if (_parts is null)
        {
            return _type.Hydrate(row.Reader, _names, row.Session, owner);
        }

        var values = new object?[_parts.Length];
        var present = 0;
        for (var i = 0; i < values.Length; i++)
        {
            values[i] = _parts[i].Read(row, owner);
            present += values[i] is null ? 0 : 1;
        }

        // A key is null if any part is, and another component if all are.
        var isNull = _isKey ? present < values.Length : present == 0 && !_type.ReturnedClass.IsValueType;
        return isNull ? null : values;
    }

    private bool TryDecimal(ICells cells, Cell kind, out decimal number)
    {
        if (kind == Cell.Decimal)
        {
            number = cells.DecimalAt(_ordinal);
            return true;
        }

        var real = kind == Cell.Real ? cells.RealAt(_ordinal) : double.NaN;
        var fits = Math.Abs(real) < 7.9e28;
        number = fits ? StoredValues.ToDecimal(real) : 0;
        return fits;
    }
}
