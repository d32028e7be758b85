using System.Globalization;
using System.Text.RegularExpressions;

namespace OrmPatterns.NH.Cli.Reading;

/// <summary>What the parts of a line look like, in the loggers that are in use.</summary>
internal static partial class LogLines
{
    public const int MaxHeadLength = 300;

    /// <summary>The text after which a statement stands, on this line or the next: a prefix of show_sql, or the name of an SQL logger.</summary>
    [GeneratedRegex(
        @"(?<![\w.])(?<show>N?Hibernate): ?|^\[(?<show>Hibernate)\] ?|\b(?<logger>NHibernate\.SQL|(?:org\.hibernate|o\.hibernate|o\.h)\.SQL)\b|(?<=(?:DEBUG|TRACE|\]) +[\[(]?)(?<logger>SQL)(?=:\d|[\])]| +[-:] | +[-:]$)"
    )]
    public static partial Regex Marker();

    /// <summary>What loggers put between their name and the message.</summary>
    [GeneratedRegex(
        @"^(?:[\s\]>)|:""\u2013\u2014]|-(?!- ?\w)|(?<=:)\d+|\.\w+|\[?(?:DEBUG|TRACE|INFO|DBG)\b|\[\d*\]|\[[\w.#-]{1,80}\]|\[?\(null\)\]?|\[[^\]]{0,80}\](?= - )|\((?!select)[^()]{0,80}\)|Reading high value:|Updating high value:)*",
        RegexOptions.IgnoreCase
    )]
    public static partial Regex Separator();

    /// <summary>The facts that the library's own log puts before a statement.</summary>
    [GeneratedRegex(
        @"\[(?<ms>\d+[.,]\d+) ms, (?<rows>\d+) rows, batch (?<batch>\d+), unit (?<unit>\d+)(?<notes>[^\]]*)\] "
    )]
    public static partial Regex OwnFacts();

    [GeneratedRegex(
        @"^(?:/\*.*?\*/\s*)?(?:\(?select|insert|update|delete|with|merge|call|exec|create|alter|drop|truncate|pragma|\{\s*(?:\? = )?call)\b|^/\*|^--\s*\w",
        RegexOptions.IgnoreCase
    )]
    public static partial Regex Verb();

    /// <summary>A statement where no logger is named, as in Serilog's default layout. It is held to a stricter form, so that prose is not taken for one.</summary>
    [GeneratedRegex(
        @"(?<=^|(?:\]|DBG|DEBUG|Debug|VRB|TRACE|:| -|\||\dZ) )(?:/\*.{0,2000}?\*/ *)?(?:select (?:distinct |top \S+ )?[\w""`\[]+[.(][^ ].*? from |select \S+(?:, ?\S+)* from \S+ (?:\w+ )?where "
            + @"|select (?:[\w.]+ ?\([^()]*\)|next value for \S+);?$|select \* from \S|insert into \S+ ?(?:\(|values|default)|update \S+ (?:\S*\d\S* )?set \S+ ?=|delete from \S+(?: \S*\d\S*)?(?: where |;?$))",
        RegexOptions.IgnoreCase
    )]
    public static partial Regex UnnamedStatement();

    /// <summary>The start of an entry without text, whose formatted statement follows on the next lines.</summary>
    [GeneratedRegex(@"(?:DBG|DEBUG)\]\s*$")]
    public static partial Regex UnnamedEntry();

    /// <summary>The first line of a formatted statement, where the layout writes only the message.</summary>
    [GeneratedRegex(@"^ {2,}(?:select|insert|update|delete|SELECT|INSERT|UPDATE|DELETE) *$")]
    public static partial Regex FormattedStart();

    /// <summary>Text that has the keywords of a statement in their order.</summary>
    [GeneratedRegex(
        @"\b(?:select\s.*\sfrom\s+\S|insert\s+into\s+\S|update\s+\S+\s+(?:\S+\s+)?set\s+\S+\s*=|delete\s+from\s+\S)",
        RegexOptions.IgnoreCase | RegexOptions.NonBacktracking
    )]
    public static partial Regex LooksLikeSql();

    [GeneratedRegex(@"^.{0,300}?\bcommand (?<number>\d+):")]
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

    /// <summary>A statement that a select on the next line would complete.</summary>
    [GeneratedRegex(
        @"\b(?:union|all|except|intersect|as|in|exists)\s*$|^insert\s+into\s+[^\s(]+\s*(?:\([^()]*\))?\s*$|^with\s[\s\S]*\)\s*$",
        RegexOptions.IgnoreCase | RegexOptions.NonBacktracking
    )]
    public static partial Regex AwaitsSelect();

    /// <summary>A string or a comment that ends on the line where it starts.</summary>
    [GeneratedRegex(@"'[^']*'|/\*.*?\*/|--.*", RegexOptions.NonBacktracking)]
    public static partial Regex ClosedPart();

    /// <summary>Hibernate logs the values of a statement after it, one a line.</summary>
    [GeneratedRegex(@"binding parameter [\[(](?<place>\d+)(?:\] as \[\w+\] - |:\w+\) <- )\[?(?<value>.*?)\]?$")]
    public static partial Regex BoundValue();

    public static bool SaysPagingInMemory(string line) =>
        line.Contains("specified with collection fetch; applying in memory", StringComparison.Ordinal);

    /// <summary>Takes off the name of the container, pod or server thread that a collector puts before the lines of several.</summary>
    public static (string Source, string Text) SplitSource(string line)
    {
        var prefix = SourcePrefix().Match(line, 0, Math.Min(line.Length, MaxHeadLength));
        return prefix.Success ? (prefix.Groups["source"].Value, line[prefix.Length..]) : ("", line);
    }

    /// <summary>NHibernate's other loggers, and exceptions, quote statements that were logged already.</summary>
    public static bool MayBeUnnamed(string line) =>
        !line.Contains("ibernate.", StringComparison.Ordinal) && !line.Contains("Exception", StringComparison.Ordinal);

    /// <summary>The thread that the head of an entry names, or null.</summary>
    public static string? ThreadOf(string line)
    {
        var thread = Thread().Match(line, 0, Math.Min(line.Length, MaxHeadLength));
        return thread.Success ? thread.Groups["thread"].Value : null;
    }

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

    // Docker Compose writes "api-1  | ", kubectl "[pod/name/container] ", and WildFly "10:00:00,100 INFO  [stdout] (thread) ".
    [GeneratedRegex(
        @"^(?:\e\[\d+m)?(?<source>[a-zA-Z][\w.-]*[-_]\d+|[a-z][\w.-]*) +\|(?:\e\[0m)? ?|^\[(?<source>pod/[^\]]+)\] |^[\d:,. T-]+ \w+ +\[std(?:out|err)\] \((?<source>[^)]+)\) ?"
    )]
    private static partial Regex SourcePrefix();

    // Only the time and the level, a process id or a logger may stand before the thread.
    [GeneratedRegex(
        @"^(?=.{0,40}\d\d:\d\d:\d\d)(?:[^\[(']|\[[^\]]*\])*?(?<=^|[\s\]])[\[(] *(?<thread>\d{1,6}|main|[A-Za-z.][\w .#-]*[-#_ ]\d+)[\])]"
            + @"|^.{0,40}\d\d:\d\d:\d\d[.,\d]*\|(?:[A-Za-z]+\|)?(?<thread>\d{1,6})\|"
    )]
    private static partial Regex Thread();

    [GeneratedRegex(@"\d\d:\d\d:\d\d")]
    private static partial Regex Time();
}
