using System.Diagnostics;
using System.Text;
using OrmPatterns.NH.Cli.Reading;
using OrmPatterns.NH.Cli.Reporting;
using OrmPatterns.NH.Storage.SqlText;

namespace OrmPatterns.NH.Cli;

/// <summary>Reads one log into the summary, and shows how far it is.</summary>
internal static class LogFile
{
    /// <summary>Throws if the path names neither a file nor standard input.</summary>
    public static void Check(string path)
    {
        if (path == "-" || File.Exists(path))
        {
            return;
        }

        if (Directory.Exists(path))
        {
            throw new BadInputException($"{path} is a folder. Name the log files in it.");
        }

        if (path.StartsWith('-'))
        {
            throw new BadInputException($"There is no option {path}. See: ormpatterns inspect --help");
        }

        throw new BadInputException($"{path} does not exist. Correct the path, or pass - to read standard input.");
    }

    public static void Read(string path, Encoding legacy, LogSummary summary)
    {
        var name = path == "-" ? "Standard input" : path;
        try
        {
            // The application may still be writing the file.
            using var stream =
                path == "-"
                    ? Console.OpenStandardInput()
                    : new FileStream(
                        path,
                        FileMode.Open,
                        FileAccess.Read,
                        FileShare.ReadWrite | FileShare.Delete,
                        bufferSize: 0
                    );
            var text = new LogText(stream, legacy, name);
            var progress = new Progress(name, stream.CanSeek ? stream.Length : null);
            var before = summary.Statements;
            var statements = new LogStreams(summary.Add);
            while (text.ReadLine() is { } line)
            {
                statements.Read(line);
                progress.Show(text.BytesRead);
            }

            statements.End();
            progress.Clear();
            summary.EndFile();
            AddWarnings(name, statements.State, summary);

            if (summary.Statements == before)
            {
                summary.Warnings.Add(
                    $"{name}: no SQL statements were found. Set show_sql to true, or the logger NHibernate.SQL to Debug."
                );
            }
        }
        catch (Exception failure) when (failure is IOException or UnauthorizedAccessException)
        {
            throw new BadInputException($"{name} cannot be read: {failure.Message}");
        }
    }

    private static void AddWarnings(string name, LogState log, LogSummary summary)
    {
        if (log.Overlong.Count > 0)
        {
            summary.Warnings.Add(
                $"{name}: {log.Overlong.Count} statements are longer than the limit of 1,000,000 characters, the first at line {log.Overlong.FirstLine}. They are counted, but not analysed."
            );
            summary.Statements += log.Overlong.Count;
        }

        if (log.Unread.Count > 0)
        {
            summary.Warnings.Add(
                $"{name}: {log.Unread.Count} lines look like SQL but were not read, the first at line {log.Unread.FirstLine}. If they are statements, add the logger's name to the layout."
            );
        }
    }

    /// <summary>Shows progress on standard error: one line that is rewritten in a terminal, and otherwise a line every five seconds.</summary>
    private sealed class Progress(string name, long? length)
    {
        private readonly Stopwatch _clock = Stopwatch.StartNew();
        private TimeSpan _next = TimeSpan.FromSeconds(1);
        private long _shownAt;
        private int _width;

        public void Show(long bytes)
        {
            if (bytes == _shownAt || _clock.Elapsed < _next)
            {
                return;
            }

            var line = FormattableString.Invariant(
                $"{SqlFormatter.Inert(Path.GetFileName(name))}: {bytes >> 20} MB read{(length > 0 ? $", {bytes * 100 / length}%" : "")}"
            );
            _shownAt = bytes;
            _width = line.Length;
            _next = _clock.Elapsed + TimeSpan.FromSeconds(Console.IsErrorRedirected ? 5 : 0.2);
            Console.Error.Write(Console.IsErrorRedirected ? line + Environment.NewLine : $"\r{line}");
        }

        public void Clear()
        {
            if (!Console.IsErrorRedirected && _width > 0)
            {
                Console.Error.Write($"\r{new string(' ', _width)}\r");
            }
        }
    }
}
