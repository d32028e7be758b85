using System.Globalization;
using System.Text.Json;
using System.Text.RegularExpressions;

namespace OrmPatterns.NH.Cli.Reading;

/// <summary>What the parts of a line look like, in the loggers that are in use.</summary>
internal static partial class LogLines
{
    /// <summary>The text after which a statement stands, on this line or the next: a prefix of show_sql, or the name of an SQL logger.</summary>
    [GeneratedRegex(
        @"(?<![\w.])(?<show>N?Hibernate): ?|^\[(?<show>Hibernate)\] ?|\b(?<logger>NHibernate\.SQL|(?:org\.hibernate|o\.hibernate|o\.h)\.SQL)\b"
    )]
    public static partial Regex Marker();

    /// <summary>What loggers put between their name and the message.</summary>
    [GeneratedRegex(
        @"^(?:[\s\]>)|:""\u2013\u2014-]|\[\d*\]|\[?\(null\)\]?|\[[^\]]{0,80}\](?= - )|\((?!select)[^()]{0,80}\)|Reading high value:|Updating high value:)*",
        RegexOptions.IgnoreCase
    )]
    public static partial Regex Separator();

    /// <summary>The facts that the library's own log puts before a statement.</summary>
    [GeneratedRegex(
        @"\[(?<ms>\d+[.,]\d+) ms, (?<rows>\d+) rows, batch (?<batch>\d+), unit (?<unit>\d+)(?<notes>[^\]]*)\] "
    )]
    public static partial Regex OwnFacts();

    [GeneratedRegex(
        @"^(?:/\*.*?\*/\s*)?(?:\(?select|insert|update|delete|with|merge|call|exec|create|alter|drop|truncate|pragma|\{\s*(?:\? = )?call)\b|^/\*",
        RegexOptions.IgnoreCase
    )]
    public static partial Regex Verb();

    /// <summary>A statement where no logger is named, as in Serilog's default layout. It is held to a stricter form, so that prose is not taken for one.</summary>
    [GeneratedRegex(
        @"(?<=^|(?:\]|DBG|DEBUG|Debug|VRB|TRACE|:| -) )(?:select (?:distinct |top \S+ )?[\w""`\[]+[.(][^ ].*? from |select \S+(?:, ?\S+)* from \S+ (?:\w+ )?where |insert into \S+ ?(?:\(|values|default)|update \S+ set \S+ ?=|delete from \S+ where )",
        RegexOptions.IgnoreCase
    )]
    public static partial Regex UnnamedStatement();

    /// <summary>The start of an entry without text, whose formatted statement follows on the next lines.</summary>
    [GeneratedRegex(@"(?:DBG|DEBUG)\]\s*$")]
    public static partial Regex UnnamedEntry();

    [GeneratedRegex(@"^\s*command (?<number>\d+):")]
    public static partial Regex BatchCommand();

    /// <summary>A line that begins an entry of its own, or belongs to a stack trace.</summary>
    [GeneratedRegex(
        @"^\s*(?:\[?\d{4}-\d\d-\d\d[ T]\d|\[?\d\d:\d\d:\d\d|(?:trce|dbug|info|warn|fail|crit): |\[?(?:TRACE|DEBUG|INFO|WARN|ERROR|FATAL)\b|at [\w.<>`$]+[(\[]|--- End of)"
    )]
    public static partial Regex OtherEntry();

    /// <summary>A line of hand-written SQL that goes on without an indent.</summary>
    [GeneratedRegex(
        @"^(?:from|where|and|or|on|join|inner|left|right|cross|group by|order by|having|limit|offset|union|values|set|returning|select|FROM|WHERE|AND|OR|ON|JOIN|INNER|LEFT|RIGHT|CROSS|GROUP BY|ORDER BY|HAVING|LIMIT|OFFSET|UNION|VALUES|SET|RETURNING|SELECT)\b|^\)"
    )]
    public static partial Regex Clause();

    /// <summary>Hibernate logs the values of a statement after it, one a line.</summary>
    [GeneratedRegex(@"binding parameter [\[(](?<place>\d+)(?:\] as \[\w+\] - |:\w+\) <- )\[?(?<value>.*?)\]?$")]
    public static partial Regex BoundValue();

    public static bool SaysPagingInMemory(string line) =>
        line.Contains("specified with collection fetch; applying in memory", StringComparison.Ordinal);

    public static TimeSpan? TimeOf(string line)
    {
        var time = Time().Match(line, 0, Math.Min(line.Length, 48));
        if (!time.Success)
        {
            return null;
        }

        return TimeSpan.TryParseExact(time.ValueSpan, @"hh\:mm\:ss", CultureInfo.InvariantCulture, out var parsed)
            ? parsed
            : null;
    }

    /// <summary>The entry of a JSON log as a line of text, or null if the line is not JSON.</summary>
    public static string? FromJson(string line)
    {
        try
        {
            using var entry = JsonDocument.Parse(line);
            var root = entry.RootElement;
            var properties =
                root.TryGetProperty("Properties", out var nested) && nested.ValueKind == JsonValueKind.Object
                    ? nested
                    : root;
            var message = OwnMessage(properties)
                ?? Text(root, "Message", "message", "@m", "RenderedMessage", "log", "@mt", "MessageTemplate");
            var logger = Text(root, "Category", "logger", "logger_name") ?? Text(properties, "SourceContext");
            return logger is null
                ? message ?? ""
                : $"{Text(root, "Timestamp", "@t", "@timestamp", "time")} {logger}: {message}";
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

    [GeneratedRegex(@"\d\d:\d\d:\d\d")]
    private static partial Regex Time();
}
