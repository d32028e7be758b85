using System.Text;

namespace OrmPatterns.NH.Cli.Reading;

/// <summary>Finds where each statement begins and ends among the lines of a log.</summary>
internal sealed class StatementReader(Action<LoggedStatement> onStatement)
{
    private readonly StringBuilder _text = new();
    private StatementEntry? _entry;
    private bool _isOpen;
    private bool _isInBatch;
    private bool _isInString;
    private bool _pagesInMemory;
    private bool _hasNamedSource;
    private int _indent;
    private long _line;
    private long _entryLine;

    /// <summary>How many statements were too long, and the line of the first.</summary>
    public (int Count, long FirstLine) Overlong { get; private set; }

    public void Read(string line)
    {
        _line++;
        if (
            line.StartsWith("{\"", StringComparison.Ordinal)
            && line.Length <= LogText.MaxLength
            && LogLines.FromJson(line) is { } entry
        )
        {
            Array.ForEach(entry.TrimEnd().ReplaceLineEndings("\n").Split('\n'), ReadText);
        }
        else
        {
            ReadText(line);
        }
    }

    /// <summary>Ends the current statement, if there is one, and passes it on.</summary>
    public void End()
    {
        if (_entry is not null && _text.Length > LogText.MaxLength)
        {
            Overlong = (Overlong.Count + 1, Overlong.Count == 0 ? _entryLine : Overlong.FirstLine);
        }
        else if (_entry?.Finish(_text.ToString()) is { } statement)
        {
            onStatement(statement);
        }

        _entry = null;
        _isOpen = false;
        _isInString = false;
        _text.Clear();
    }

    private static int IndentOf(string line) => line.Length - line.AsSpan().TrimStart().Length;

    private static bool StartsStatement(string text) =>
        LogLines.Verb().IsMatch(text) || text.StartsWith("Batch commands:", StringComparison.Ordinal);

    private void ReadText(string line)
    {
        if (
            _isOpen
            && _isInString
            && !LogLines.OtherEntry().IsMatch(line)
            && !line.StartsWith("NHibernate: ", StringComparison.Ordinal)
        )
        {
            Append(line);
        }
        else if (
            line.Contains(" rows, batch ", StringComparison.Ordinal)
            && LogLines.OwnFacts().Match(line) is { Success: true } facts
        )
        {
            Begin(line, StatementEntry.Own(facts), line[(facts.Index + facts.Length)..]);
            End();
        }
        else if (_isInBatch && LogLines.BatchCommand().Match(line) is { Success: true } command)
        {
            Begin(line, new StatementEntry { BatchSize = 2, Time = _entry?.Time }, line[command.Length..]);
        }
        else if (LogLines.SaysPagingInMemory(line))
        {
            _isOpen = false;
            _pagesInMemory = true;
        }
        else if (!TryBeginNamed(line) && !TryContinue(line) && !string.IsNullOrWhiteSpace(line))
        {
            ReadOther(line);
        }
    }

    /// <summary>Begins a statement if the line has the prefix of show_sql or the name of an SQL logger.</summary>
    private bool TryBeginNamed(string line)
    {
        if (!line.Contains("ibernate", StringComparison.Ordinal) && !line.Contains("o.h.SQL", StringComparison.Ordinal))
        {
            return false;
        }

        var marker = LogLines.Marker().Match(line);
        var rest = line[(marker.Index + marker.Length)..];
        rest = rest[LogLines.Separator().Match(rest).Length..];
        if (!marker.Success || (rest.Length > 0 && !StartsStatement(rest)))
        {
            return false;
        }

        // Hibernate logs a batched statement like any other, so its logs cannot show that a write went alone.
        var source = marker.Groups["show"].Success ? marker.Groups["show"].Value : marker.Groups["logger"].Value;
        _isInBatch = false;
        _hasNamedSource = true;
        Begin(
            line,
            new StatementEntry
            {
                BatchSize = source.StartsWith('N') ? 1 : null,
                IsShown = marker.Groups["show"].Success,
            },
            rest
        );
        return true;
    }

    /// <summary>Takes the line as a part of the open statement, if it looks like one.</summary>
    private bool TryContinue(string line)
    {
        if (!_isOpen || string.IsNullOrWhiteSpace(line) || LogLines.OtherEntry().IsMatch(line))
        {
            return false;
        }

        if (_text.Length == 0)
        {
            // The console logger writes its scopes between its name and the message.
            var rest = line.TrimStart();
            var isStatement = StartsStatement(rest);
            _indent = IndentOf(line);
            Append(isStatement ? rest : "");
            return isStatement || rest.StartsWith("=> ", StringComparison.Ordinal);
        }

        var continues =
            !StatementEntry.EndsWithItsValues(_text)
            && (
                (_indent > 0 && IndentOf(line) >= _indent) || LogLines.Clause().IsMatch(line.TrimStart()) || EndsOpen()
            );
        if (continues)
        {
            Append(line);
        }

        return continues;
    }

    private bool EndsOpen() => _text.Length > 1 && _text[^2] is ',' or '(';

    private void ReadOther(string line)
    {
        _isOpen = false;
        if (
            _entry is not null
            && line.Contains("binding parameter", StringComparison.Ordinal)
            && LogLines.BoundValue().Match(line) is { Success: true } bound
        )
        {
            _entry.Bind(bound.Groups["place"].Value, bound.Groups["value"].Value);
        }
        else if (line.EndsWith("] Batch commands:", StringComparison.Ordinal))
        {
            _isInBatch = true;
        }
        else if (
            !_hasNamedSource
            && !line.Contains("ibernate.", StringComparison.Ordinal)
            && !line.Contains("Exception", StringComparison.Ordinal)
            && !line.Contains(" Shape: ", StringComparison.Ordinal)
        )
        {
            ReadUnnamed(line);
        }
    }

    /// <summary>Looks for a statement in a log whose lines do not name their logger.</summary>
    private void ReadUnnamed(string line)
    {
        if (LogLines.UnnamedEntry().IsMatch(line))
        {
            _isInBatch = false;
            Begin(line, new StatementEntry { BatchSize = 1 }, "");
        }
        else if (
            LogLines.UnnamedStatement().Match(line, 0, Math.Min(line.Length, 100_000))
                is { Success: true, Index: < 120 } statement
            && !line.AsSpan(0, statement.Index).Contains("SQL: ", StringComparison.Ordinal)
        )
        {
            _isInBatch = false;
            Begin(
                line,
                new StatementEntry { BatchSize = line.Contains(" [Type: ", StringComparison.Ordinal) ? 1 : null },
                line[statement.Index..]
            );
        }
    }

    private void Begin(string line, StatementEntry entry, string text)
    {
        // The console logger's own line comes before the facts, and has the time.
        var time = _text.Length == 0 ? _entry?.Time : null;
        var previous = _entry;
        End();
        entry.Time ??= LogLines.TimeOf(line[..^text.Length]) ?? time;
        entry.PagesInMemory |= _pagesInMemory;
        entry.Follow(previous);
        _entry = entry;
        _entryLine = _line;
        _isOpen = true;
        _indent = 0;
        _pagesInMemory = false;
        if (line.Length > LogText.MaxLength)
        {
            _text.Append(line);
            _isOpen = false;
            return;
        }

        Append(text);
    }

    private void AppendUnlessOverlong(string text)
    {
        if (_text.Length <= LogText.MaxLength)
        {
            _text.Append(text);
        }
    }

    private void Append(string text)
    {
        if (_text.Length == 0 && text.StartsWith("Batch commands:", StringComparison.Ordinal))
        {
            _isInBatch = true;
            _isOpen = false;
        }
        else if (text.Length > 0 || _isInString)
        {
            // A string value may hold line breaks. An apostrophe in a comment opens no string.
            var hasUnpairedQuote = text.AsSpan().Count('\'') % 2 == 1;
            if (hasUnpairedQuote && (_isInString || text.Contains(" = '", StringComparison.Ordinal)))
            {
                _isInString = !_isInString;
            }

            AppendUnlessOverlong(text);
            AppendUnlessOverlong("\n");
        }
    }
}
