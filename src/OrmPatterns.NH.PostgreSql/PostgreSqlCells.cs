using Npgsql;
using OrmPatterns.NH.Storage.Providers;

namespace OrmPatterns.NH.PostgreSql;

internal sealed class PostgreSqlCells(NpgsqlDataReader reader) : ICells
{
    private readonly Cell[] _kinds = new Cell[reader.FieldCount];

    public Cell KindOf(int ordinal)
    {
        if (reader.IsDBNull(ordinal))
        {
            return Cell.Null;
        }

        return _kinds[ordinal] != Cell.Null
            ? _kinds[ordinal]
            : _kinds[ordinal] = reader.GetDataTypeOID(ordinal) switch
            {
                // int8, int2 and int4; text and varchar; float8; numeric.
                20 or 21 or 23 => Cell.Integer,
                25 or 1043 => Cell.Text,
                701 => Cell.Real,
                1700 => Cell.Decimal,
                _ => Cell.Other,
            };
    }

    public long IntegerAt(int ordinal) => reader.GetInt64(ordinal);

    public double RealAt(int ordinal) => reader.GetDouble(ordinal);

    public decimal DecimalAt(int ordinal) => reader.GetDecimal(ordinal);

    public string TextAt(int ordinal) => reader.GetString(ordinal);
}
