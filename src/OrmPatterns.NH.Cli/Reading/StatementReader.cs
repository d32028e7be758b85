using System.Text;

namespace OrmPatterns.NH.Cli.Reading;

/// <summary>Finds where each statement begins and ends among the lines of one stream of a log.</summary>
internal sealed class StatementReader(LogState log, Action<LoggedStatement> onStatement)
{
    private const int UsualLength = 8192;

    private readonly StringBuilder _text = new();
    private StatementEntry? _entry;
    private bool _isOpen;
    private bool _isInBatch;
    private bool _isInString;
    private bool _pagesInMemory;
    private bool _isInComment;
    private bool _endsAtBlankLine;
    private int _indent;
    private long _entryLine;

    // What stands before the statement on the first line of the entry.
    private string _head = "";

    // The last statement waits here, since show_sql may yet repeat it.
    private StatementEntry? _finished;

    public void Read(string line)
    {
        // A collector's prefix would hide that a line goes on with the open statement.
        var text = _isOpen ? line[LinePrefix.SharedLength(_head, line)..] : line;
        if (
            _isOpen
            && (_isInString || _isInComment)
            && !LogLines.OtherEntry().IsMatch(text)
            && !line.Contains("Hibernate: ", StringComparison.Ordinal)
        )
        {
            Append(text);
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
        else if (!TryBeginNamed(line))
        {
            ReadUnmarked(line, text);
        }
    }

    /// <summary>Passes on the statements that it still holds.</summary>
    public void End()
    {
        EndEntry();
        PassOn(next: null);
    }

    private void EndEntry()
    {
        if (_entry is not null && _text.Length > LogText.MaxLength)
        {
            log.Overlong.Add(_entryLine);
        }
        else if (_entry is not null && _text.Length > 0)
        {
            Finish(_entry);
        }

        _entry = null;
        _isOpen = false;
        _isInString = false;
        _isInComment = false;
        _endsAtBlankLine = false;
        _text.Clear();
        _text.Capacity = Math.Min(_text.Capacity, UsualLength);
    }

    private void Finish(StatementEntry entry)
    {
        entry.Text = _text.ToString();
        if (_finished is not null && entry.Repeats(_finished))
        {
            _finished.TakeValuesOf(entry);
            PassOn(next: null);
        }
        else
        {
            PassOn(next: entry);
        }
    }

    private void PassOn(StatementEntry? next)
    {
        if (_finished is not null)
        {
            onStatement(_finished.ToStatement());
        }

        _finished = next;
    }

    private static int IndentOf(string line) => line.Length - line.AsSpan().TrimStart().Length;

    private static bool StartsStatement(string text) =>
        LogLines.Verb().IsMatch(text) || text.StartsWith("Batch commands:", StringComparison.Ordinal);

    private void ReadUnmarked(string line, string withoutPrefix)
    {
        if (string.IsNullOrWhiteSpace(withoutPrefix) && !LogLines.UnnamedEntry().IsMatch(line))
        {
            _isOpen &= !_endsAtBlankLine;
            return;
        }

        // Where the layout names no logger, the next statement has the same head as this one, or none.
        var startsNext =
            !log.HasNamedSource && _text.Length > 0 && StartsStatement(withoutPrefix) && !EndsOpen() && !AwaitsSelect();
        if (startsNext || !TryContinue(withoutPrefix))
        {
            ReadOther(line);
        }
    }

    /// <summary>Begins a statement if the line has the prefix of show_sql or the name of an SQL logger.</summary>
    private bool TryBeginNamed(string line)
    {
        if (!line.Contains("ibernate", StringComparison.Ordinal) && !line.Contains("SQL", StringComparison.Ordinal))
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

        // The name may also follow the message, where it announces nothing.
        if (rest.Length == 0 && LogLines.LooksLikeSql().IsMatch(line.AsSpan(0, marker.Index)))
        {
            return false;
        }

        // Hibernate logs a batched statement like any other, so its logs cannot show that a write went alone.
        var source = marker.Groups["show"].Success ? marker.Groups["show"].Value : marker.Groups["logger"].Value;
        _isInBatch = false;
        log.HasNamedSource = true;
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
        if (!_isOpen || LogLines.OtherEntry().IsMatch(line))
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

    private bool EndsOpen() => (_text.Length > 1 && _text[^2] is ',' or '(') || HasOnlyComments();

    private bool AwaitsSelect() => _text.Length < UsualLength && LogLines.AwaitsSelect().IsMatch(_text.ToString());

    private bool HasOnlyComments() =>
        _text[0] is '/' or '-'
        && _text.Length < UsualLength
        && Storage.SqlText.SqlLexer.Split(_text.ToString()).Count == 0;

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
        else if (line.EndsWith("Batch commands:", StringComparison.Ordinal))
        {
            _isInBatch = true;
        }
        else if (
            !line.Contains(" Shape: ", StringComparison.Ordinal)
            && !TryBeginUnnamed(line)
            && LogLines.LooksLikeSql().IsMatch(line)
        )
        {
            log.Unread.Add(log.Line);
        }
    }

    /// <summary>Looks for a statement in a log whose lines do not name their logger.</summary>
    private bool TryBeginUnnamed(string line)
    {
        if (log.HasNamedSource || !LogLines.MayBeUnnamed(line))
        {
            return false;
        }

        if (LogLines.UnnamedEntry().IsMatch(line))
        {
            Begin(line, new StatementEntry { BatchSize = 1 }, "");
        }
        else if (LogLines.FormattedStart().IsMatch(line))
        {
            Begin(line, new StatementEntry(), line.TrimStart());
            _indent = IndentOf(line);
            _endsAtBlankLine = true;
        }
        else
        {
            var statement = LogLines.UnnamedStatement().Match(line, 0, Math.Min(line.Length, 100_000));
            if (
                statement is not { Success: true, Index: < 120 }
                || line.AsSpan(0, statement.Index).Contains("SQL: ", StringComparison.Ordinal)
            )
            {
                return false;
            }

            Begin(
                line,
                new StatementEntry { BatchSize = line.Contains(" [Type: ", StringComparison.Ordinal) ? 1 : null },
                line[statement.Index..]
            );
        }

        _isInBatch = false;
        return true;
    }

    private void Begin(string line, StatementEntry entry, string text)
    {
        // The console logger's own line comes before the facts, and has the time.
        var time = _text.Length == 0 ? _entry?.Time : null;
        EndEntry();
        entry.Time ??= LogLines.TimeOf(line[..^text.Length]) ?? time;
        entry.PagesInMemory |= _pagesInMemory;
        _head = line[..Math.Min(line.Length - text.Length, UsualLength)];
        _entry = entry;
        _entryLine = log.Line;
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
            var open = _isInString || _isInComment ? text : LogLines.ClosedPart().Replace(text, "");
            var hasUnpairedQuote = open.AsSpan().Count('\'') % 2 == 1;
            if (hasUnpairedQuote && !_isInComment && (_isInString || text.Contains(" = '", StringComparison.Ordinal)))
            {
                _isInString = !_isInString;
            }

            var opened = open.LastIndexOf("/*", StringComparison.Ordinal);
            var closed = open.LastIndexOf("*/", StringComparison.Ordinal);
            _isInComment =
                !_isInString
                && (opened > closed || (_isInComment && closed < 0))
                && !text.Contains(" [Type: ", StringComparison.Ordinal);
            AppendUnlessOverlong(text);
            AppendUnlessOverlong("\n");
        }
    }
}
