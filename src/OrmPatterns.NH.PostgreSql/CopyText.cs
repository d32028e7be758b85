using System.Globalization;
using System.Text;
using OrmPatterns.NH.Storage.Providers;

namespace OrmPatterns.NH.PostgreSql;

/// <summary>Rows in COPY's text format. Unlike the binary one, it suits a column of any type that can read the value.</summary>
internal static class CopyText
{
    private static readonly CultureInfo Invariant = CultureInfo.InvariantCulture;

    /// <summary>Writes the rows into the builder. Returns null if a user type has bound a value that only Npgsql can write.</summary>
    public static StringBuilder? TryFormat(IReadOnlyList<Request> rows, StringBuilder text)
    {
        text.Clear();
        foreach (var row in rows)
        {
            foreach (var argument in row.Arguments)
            {
                if (Append(text, argument.Value) is null)
                {
                    return null;
                }

                text.Append('\t');
            }

            text[^1] = '\n';
        }

        return text;
    }

    // Times are cut to microseconds, and their extremes are infinite, as when Npgsql sends them.
    private static StringBuilder? Append(StringBuilder text, object value) =>
        value switch
        {
            DBNull => text.Append(@"\N"),
            string plain => AppendEscaped(text, plain),
            UntypedText untyped => AppendEscaped(text, untyped.Text),
            bool flag => text.Append(flag ? 't' : 'f'),
            int or long or short or byte or decimal or double or float or Guid => text.Append(Invariant, $"{value}"),
            byte[] bytes => text.Append(@"\\x").Append(Convert.ToHexString(bytes)),
            DateTime { Ticks: 0 } or DateOnly { DayNumber: 0 } => text.Append("-infinity"),
            DateTime timestamp when timestamp == DateTime.MaxValue => text.Append("infinity"),
            DateTime timestamp => AppendTimestamp(text, timestamp),
            DateOnly date when date == DateOnly.MaxValue => text.Append("infinity"),
            DateOnly date => text.Append(Invariant, $"{date:yyyy-MM-dd}"),
            TimeOnly time => text.Append(Invariant, $"{time:HH:mm:ss.ffffff}"),
            _ => null,
        };

    private static StringBuilder AppendTimestamp(StringBuilder text, DateTime timestamp)
    {
        Span<char> full = stackalloc char[27];
        new DateTime(timestamp.Ticks).TryFormat(full, out _, "O", Invariant);
        return text.Append(full[..^1]).Append(timestamp.Kind == DateTimeKind.Utc ? "Z" : "");
    }

    private static StringBuilder AppendEscaped(StringBuilder text, ReadOnlySpan<char> value)
    {
        while (value.IndexOfAny("\\\t\n\r") is >= 0 and var special)
        {
            var escaped = value[special] switch
            {
                '\t' => 't',
                '\n' => 'n',
                '\r' => 'r',
                _ => '\\',
            };
            text.Append(value[..special]).Append('\\').Append(escaped);
            value = value[(special + 1)..];
        }

        return text.Append(value);
    }
}
