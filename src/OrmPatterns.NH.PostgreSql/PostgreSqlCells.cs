using Npgsql;
using OrmPatterns.NH.Storage.Providers;

namespace OrmPatterns.NH.PostgreSql;

/// <summary>Reads the values of Npgsql's current row without boxing them.</summary>
internal sealed class PostgreSqlCells(NpgsqlDataReader reader) : ICells
{
    // A column's kind is looked up for its first value that is not null. Until then, its entry is Cell.Null.
    private readonly Cell[] _kinds = new Cell[reader.FieldCount];

    public Cell KindOf(int ordinal)
    {
        if (reader.IsDBNull(ordinal))
        {
            return Cell.Null;
        }

        if (_kinds[ordinal] == Cell.Null)
        {
            _kinds[ordinal] = KindOfType(reader.GetDataTypeOID(ordinal));
        }

        return _kinds[ordinal];
    }

    public long IntegerAt(int ordinal) => reader.GetInt64(ordinal);

    public double RealAt(int ordinal) => reader.GetDouble(ordinal);

    public decimal DecimalAt(int ordinal) => reader.GetDecimal(ordinal);

    public string TextAt(int ordinal) => reader.GetString(ordinal);

    private static Cell KindOfType(uint oid) =>
        oid switch
        {
            20 or 21 or 23 => Cell.Integer, // int8, int2, int4
            25 or 1043 => Cell.Text, // text, varchar
            701 => Cell.Real, // float8
            1700 => Cell.Decimal, // numeric
            _ => Cell.Other,
        };
}
