using System.ComponentModel;
using NHibernate;
using OrmPatterns.NH.Querying;
using OrmPatterns.NH.Storage.Values;

namespace OrmPatterns.NH.Generated;

/// <summary>The values that one record is made from. It is public for generated code only.</summary>
[EditorBrowsable(EditorBrowsableState.Never)]
public readonly struct ResultRow
{
    private readonly QueryMethod _method;
    private readonly object?[]? _values;
    private readonly RowCursor? _row;

    internal ResultRow(QueryMethod method, object?[] values)
    {
        _method = method;
        _values = values;
    }

    internal ResultRow(QueryMethod method, RowCursor row)
    {
        _method = method;
        _row = row;
    }

    /// <summary>The value of a column. A value that the type cannot hold is an error, never a default.</summary>
    public T Get<T>(int index)
    {
        if (typeof(T).IsValueType && _row is not null && _row.Columns[index].TryRead(_row.Cells, out T plain))
        {
            return plain;
        }

        var value = _row is null ? _values![index] : _row.Columns[index].Resolve(_row);
        return value is T typed ? typed : (T)Convert(_method, value, typeof(T), _method.Columns[index])!;
    }

    internal static object? Convert(QueryMethod method, object? value, Type type, string name)
    {
        if (value is null)
        {
            if (type.IsValueType && Nullable.GetUnderlyingType(type) is null)
            {
                throw new QueryException(
                    $"{method.Name} read a null for {name}, which {type.Name} cannot hold. Declare it as {type.Name}?."
                );
            }

            return null;
        }

        var plainType = Nullable.GetUnderlyingType(type) ?? type;
        return StoredValues.ConvertTo(plainType, value)
            ?? throw new QueryException(
                $"{method.Name} read a {value.GetType().Name} for {name}, which {plainType.Name} cannot hold. Change the type."
            );
    }
}
