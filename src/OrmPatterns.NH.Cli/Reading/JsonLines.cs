using System.Text.Json;
using System.Text.RegularExpressions;

namespace OrmPatterns.NH.Cli.Reading;

/// <summary>Reads logs that have a JSON object on each line.</summary>
internal static partial class JsonLines
{
    /// <summary>The entry of a JSON log as a line of text, and its thread. Null if the line is not JSON, with or without a prefix.</summary>
    public static (string Text, string? Thread)? Read(string line)
    {
        var start = line.AsSpan(0, Math.Min(line.Length, LogLines.MaxHeadLength))
            .IndexOf("{\"", StringComparison.Ordinal);
        if (start < 0 || (start > 0 && !CollectorPrefix().IsMatch(line.AsSpan(0, start))))
        {
            return null;
        }

        try
        {
            using var entry = JsonDocument.Parse(line.AsMemory(start));
            var root = entry.RootElement;
            var properties =
                root.TryGetProperty("Properties", out var nested) && nested.ValueKind == JsonValueKind.Object
                    ? nested
                    : root;
            var message = OwnMessage(properties)
                ?? Text(
                    root,
                    "Message",
                    "message",
                    "@m",
                    "RenderedMessage",
                    "log",
                    "msg",
                    "MESSAGE",
                    "short_message",
                    "textPayload",
                    "@mt",
                    "MessageTemplate"
                )
                ?? TextWithSql(root);

            // Docker wraps each line of a container, which may be JSON itself.
            if (message is ['{', ..] && Read(message) is { } inner)
            {
                return inner;
            }

            var logger = Text(root, "Category", "logger", "logger_name", "loggerName", "log.logger", "_logger")
                ?? Text(properties, "SourceContext");
            var text = logger is null
                ? message ?? ""
                : $"{Text(root, "Timestamp", "@t", "@timestamp", "time")} {logger}: {message}";
            return (text, Text(root, "thread_name", "thread", "threadName") ?? LogLines.ThreadOf(text));
        }
        catch (JsonException)
        {
            return null;
        }
    }

    /// <summary>Rebuilds the library's own log line from its structured properties, or returns null for another entry.</summary>
    private static string? OwnMessage(JsonElement properties)
    {
        if (Text(properties, "Sql") is not { } sql)
        {
            return null;
        }

        if (
            !properties.TryGetProperty("Unit", out var unit)
            || !properties.TryGetProperty("Rows", out var rows)
            || !properties.TryGetProperty("BatchSize", out var batch)
            || !properties.TryGetProperty("Milliseconds", out var time)
            || time.ValueKind != JsonValueKind.Number
        )
        {
            return null;
        }

        var notes = Text(properties, "Notes");
        var values = Text(properties, "Values");
        return FormattableString.Invariant(
            $"[{time.GetDouble():0.0} ms, {rows} rows, batch {batch}, unit {unit}{notes}] {sql}{values}"
        );
    }

    /// <summary>Finds the message where a collector gives it a name of its own.</summary>
    private static string? TextWithSql(JsonElement entry) =>
        entry
            .EnumerateObject()
            .Where(property => property.Value.ValueKind == JsonValueKind.String)
            .Select(property => property.Value.GetString()!)
            .FirstOrDefault(text => LogLines.LooksLikeSql().IsMatch(text));

    /// <summary>Returns the first of the named properties that is a string.</summary>
    private static string? Text(JsonElement element, params string[] names)
    {
        foreach (var name in names)
        {
            if (element.TryGetProperty(name, out var value) && value.ValueKind == JsonValueKind.String)
            {
                return value.GetString();
            }
        }

        return null;
    }

    // What a container runtime or a CI system writes before a line: times, the stream, and names without spaces.
    [GeneratedRegex(@"^(?:[^\s{]+\s+){1,6}$")]
    private static partial Regex CollectorPrefix();
}
