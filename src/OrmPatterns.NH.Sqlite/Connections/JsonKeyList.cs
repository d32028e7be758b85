using System.Buffers;
using System.Globalization;
using System.Text;
using System.Text.Json;
using OrmPatterns.NH.Storage.Values;

namespace OrmPatterns.NH.Sqlite;

/// <summary>The keys of a key list, column by column. Its text is one JSON array: of plain values for one column, and of arrays for several.</summary>
internal sealed class JsonKeyList(object[][] columns, KeyColumn[] contents)
{
    private string? _json;

    public object[][] Columns { get; } = columns;

    public override bool Equals(object? obj) => obj is JsonKeyList other && other.ToString() == ToString();

    public override int GetHashCode() => ToString().GetHashCode(StringComparison.Ordinal);

    public override string ToString()
    {
        if (_json is not null)
        {
            return _json;
        }

        var json = new ArrayBufferWriter<byte>();
        using (var writer = new Utf8JsonWriter(json, new JsonWriterOptions { SkipValidation = true }))
        {
            writer.WriteStartArray();
            for (var row = 0; row < Columns[0].Length; row++)
            {
                WriteKey(writer, row);
            }

            writer.WriteEndArray();
        }

        _json = Encoding.UTF8.GetString(json.WrittenSpan);
        return _json;
    }

    private static void Write(Utf8JsonWriter writer, object value, KeyColumn content)
    {
        switch (value)
        {
            case DBNull:
                writer.WriteNullValue();
                break;
            case double number when content == KeyColumn.FloatingPoint:
                writer.WriteStringValue(number.ToString("R", CultureInfo.InvariantCulture));
                break;
            case int or long:
                writer.WriteNumberValue(Convert.ToInt64(value, CultureInfo.InvariantCulture));
                break;
            case double number:
                writer.WriteNumberValue(number);
                break;
            default:
                writer.WriteStringValue(value is byte[] bytes ? Convert.ToHexString(bytes) : (string)value);
                break;
        }
    }

    private void WriteKey(Utf8JsonWriter writer, int row)
    {
        if (Columns is [var only])
        {
            Write(writer, only[row], contents[0]);
            return;
        }

        writer.WriteStartArray();
        for (var column = 0; column < Columns.Length; column++)
        {
            Write(writer, Columns[column][row], contents[column]);
        }

        writer.WriteEndArray();
    }
}
