namespace OrmPatterns.NH.Cli.Reading;

/// <summary>What the readers of one log share.</summary>
internal sealed class LogState
{
    public long Line { get; set; }

    /// <summary>Once a line has named an SQL logger, text that only looks like SQL is not taken for a statement.</summary>
    public bool HasNamedSource { get; set; }

    public LineCount Overlong { get; } = new();

    /// <summary>The lines that look like SQL, and were not read.</summary>
    public LineCount Unread { get; } = new();
}

internal sealed class LineCount
{
    public int Count { get; private set; }

    public long FirstLine { get; private set; }

    public void Add(long line)
    {
        FirstLine = Count == 0 ? line : FirstLine;
        Count++;
    }
}

/// <summary>Splits a log into the streams that are interleaved in it, one for each container and thread, and gives each its own reader.</summary>
internal sealed class LogStreams(Action<LoggedStatement> onStatement)
{
    public const int MaxStreams = 200;

    private readonly OrderedDictionary<string, StatementReader> _readers = [];
    private readonly Dictionary<string, string> _lastThreads = [];

    public LogState State { get; } = new();

    public void Read(string line)
    {
        State.Line++;
        var (source, text) = LogLines.SplitSource(line);
        if (text.Length <= LogText.MaxLength && JsonLines.Read(text) is { } entry)
        {
            var reader = ReaderOf(source, ConcernsSql(entry.Text) ? entry.Thread : null);
            Array.ForEach(entry.Text.TrimEnd().ReplaceLineEndings("\n").Split('\n'), reader.Read);
        }
        else
        {
            ReaderOf(source, ConcernsSql(text) ? LogLines.ThreadOf(text) : null).Read(text);
        }
    }

    public void End()
    {
        foreach (var reader in _readers.Values)
        {
            reader.End();
        }
    }

    /// <summary>Whether the line starts a statement, or adds to one.</summary>
    private bool ConcernsSql(string line) =>
        LogLines.Marker().IsMatch(line)
        || line.Contains("binding parameter", StringComparison.Ordinal)
        || LogLines.SaysPagingInMemory(line)
        || (!State.HasNamedSource && LogLines.MayBeUnnamed(line) && LogLines.LooksLikeSql().IsMatch(line));

    /// <summary>A line that names no thread, or is not about SQL, goes to the thread of the last statement of its source.</summary>
    private StatementReader ReaderOf(string source, string? thread)
    {
        if (_lastThreads.Count > MaxStreams)
        {
            _lastThreads.Clear();
        }

        if (thread is not null)
        {
            _lastThreads[source] = thread;
        }

        var stream = source + _lastThreads.GetValueOrDefault(source);
        if (_readers.TryGetValue(stream, out var reader))
        {
            return reader;
        }

        if (_readers.Count == MaxStreams)
        {
            _readers.GetAt(0).Value.End();
            _readers.RemoveAt(0);
        }

        reader = new StatementReader(State, statement => onStatement(statement with { Stream = stream }));
        _readers[stream] = reader;
        return reader;
    }
}
