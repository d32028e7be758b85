using System.Globalization;
using System.Text;
using System.Text.Json;
using System.Text.RegularExpressions;
using OrmPatterns.NH.Diagnostics.Findings;

namespace OrmPatterns.NH.Cli.Reading;

/// <summary>What a log says about one statement, beside its text.</summary>
internal sealed partial class StatementEntry
{
    private Dictionary<string, string?>? _values;
    private (long Unit, long Rows, TimeSpan Duration, bool IsStreamed)? _ownFacts;

    public int? BatchSize { get; init; }

    /// <summary>Whether show_sql wrote it, rather than a logger.</summary>
    public bool IsShown { get; init; }

    public TimeSpan? Time { get; set; }

    public bool PagesInMemory { get; set; }

    /// <summary>Makes the entry for a line of the library's own log, from a match of <see cref="LogLines.OwnFacts"/>.</summary>
    public static StatementEntry Own(Match facts)
    {
        long Number(string name) =>
            long.TryParse(facts.Groups[name].ValueSpan, CultureInfo.InvariantCulture, out var number) ? number : 0;
        var milliseconds = Math.Min(
            double.Parse(facts.Groups["ms"].Value.Replace(',', '.'), CultureInfo.InvariantCulture),
            int.MaxValue
        );
        var notes = facts.Groups["notes"].Value;
        return new StatementEntry
        {
            BatchSize = (int)Math.Min(Number("batch"), int.MaxValue),
            PagesInMemory = notes.Contains("paged in memory", StringComparison.Ordinal),
            _ownFacts = (
                Number("unit"),
                Number("rows"),
                TimeSpan.FromMilliseconds(milliseconds),
                notes.Contains("streamed", StringComparison.Ordinal)
            ),
        };
    }

    /// <summary>NHibernate ends a statement with its values, each with its type in brackets.</summary>
    public static bool EndsWithItsValues(StringBuilder text) => text.Length > 2 && text[^2] == ']' && text[^3] == ')';

    /// <summary>The statement with its values, once all its lines are read.</summary>
    public string Text { get; set; } = "";

    /// <summary>Whether show_sql only repeats what the logger has just written.</summary>
    public bool Repeats(StatementEntry previous) =>
        IsShown && !previous.IsShown && Spaces().Replace(previous.Text, "") == Spaces().Replace(Text, "");

    /// <summary>The values are logged after the repeat.</summary>
    public void TakeValuesOf(StatementEntry repeat) => _values ??= repeat._values;

    public void Bind(string place, string value)
    {
        if (_values is not { Count: > 100_000 })
        {
            _values ??= [];
            _values[place] = value;
        }
    }

    public LoggedStatement ToStatement()
    {
        var sql = _ownFacts is null ? TakeValues(Text) : TakeOwnValues(Text);
        var shape = NormalizedSql.Of(sql.Trim());
        var values = Array.ConvertAll(shape.Slots, slot => slot.Literal ?? _values?.GetValueOrDefault(slot.Parameter!));
        var limit = Array.FindIndex(shape.Slots, slot => slot.Role == SlotRole.Limit);
        var execution = new Execution(shape)
        {
            Values =
                _values is null && values.Contains(null)
                    ? null
                    : Array.ConvertAll(values, value => value?.GetHashCode(StringComparison.Ordinal) ?? 0),
            Limit =
                limit >= 0 && long.TryParse(values[limit], CultureInfo.InvariantCulture, out var rowLimit)
                    ? rowLimit
                    : null,
            BatchSize = BatchSize,
            PagesInMemory = PagesInMemory,
            Rows = _ownFacts?.Rows,
            Duration = _ownFacts?.Duration,
            IsStreamed = _ownFacts?.IsStreamed == true,
        };
        return new LoggedStatement(execution, _ownFacts?.Unit, Time);
    }

    [GeneratedRegex(@"\s+")]
    private static partial Regex Spaces();

    // A string is skipped as a whole, so that nothing in it is taken for the start of the values.
    [GeneratedRegex(@"'[^']*'|;\s*(?=[@:?]?\w+ = )")]
    private static partial Regex StringOrValues();

    [GeneratedRegex(
        @"\G[\s,]*[@:?]?(?<name>\w+) = (?:(?<value>'(?:[^']|'')*')|(?<value>.*?)(?= \[Type: |, [@:?]?\w+ = |\s*$))(?: \[Type: [^\]]*\])?",
        RegexOptions.Singleline
    )]
    private static partial Regex Value();

    /// <summary>Binds the values that NHibernate logs after a statement, and returns the SQL before them.</summary>
    private string TakeValues(string text)
    {
        foreach (var start in StringOrValues().EnumerateMatches(text))
        {
            if (text[start.Index] == ';')
            {
                for (
                    var value = Value().Match(text, start.Index + start.Length);
                    value.Success;
                    value = value.NextMatch()
                )
                {
                    Bind(value.Groups["name"].Value, value.Groups["value"].Value);
                }

                return text[..start.Index];
            }
        }

        return text;
    }

    /// <summary>Reads the values that the library logs as JSON after a statement, and returns the SQL before them.</summary>
    private string TakeOwnValues(string text)
    {
        for (
            var at = text.IndexOf(" -- {", StringComparison.Ordinal);
            at >= 0;
            at = text.IndexOf(" -- {", at + 1, StringComparison.Ordinal)
        )
        {
            try
            {
                _values = JsonSerializer.Deserialize<Dictionary<string, string?>>(text.AsSpan(at + 4));
                return text[..at];
            }
            catch (JsonException)
            {
                // This marker is part of a string in the statement, so the search goes on.
            }
        }

        return text;
    }
}
