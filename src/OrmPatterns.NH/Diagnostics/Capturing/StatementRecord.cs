using System.Diagnostics;
using System.Text.Json;
using Microsoft.Extensions.Logging;
using OrmPatterns.NH.Diagnostics.Findings;
using OrmPatterns.NH.Diagnostics.Logging;
using OrmPatterns.NH.Storage.Providers;
using OrmPatterns.NH.Storage.SqlText;

namespace OrmPatterns.NH.Diagnostics.Capturing;

/// <summary>A unit of work as the log and the spans of its statements name it.</summary>
internal readonly record struct UnitTrace(long Number, Activity? Span);

/// <summary>A running statement or batch, to be reported to the captures, the logger and telemetry when it finishes.</summary>
internal sealed class StatementRecord
{
    private readonly StatementSource _source;
    private readonly UnitTrace _unit;
    private readonly SqlLog? _capture;
    private readonly Origin? _origin;
    private readonly bool _pagesInMemory;
    private long _started;

    private StatementRecord(StatementSource source, UnitTrace unit, SqlLog? capture, string sql)
    {
        _source = source;
        _unit = unit;
        _capture = capture;
        if (capture is not null)
        {
            var normalized = NormalizedSql.Of(sql);
            var cause = StatementCause.Current;
            _pagesInMemory = cause?.TakePaging() == true;
            if (_pagesInMemory || AnyNeedsOrigin(capture, normalized))
            {
                _origin = new Origin(CallSites.Find(), cause?.Association);
            }
        }

        Sending();
    }

    public bool IsStreamed { get; set; }

    /// <summary>
    /// Starts a record, or returns null if nothing watches statements. Call it before the first await, while the
    /// caller's code is still on the stack.
    /// </summary>
    public static StatementRecord? Start(StatementSource source, UnitTrace unit, string sql)
    {
        var capture = SqlLog.Current;
        var isWatched =
            capture is not null || Telemetry.WatchesStatements || source.Log?.Sql.IsEnabled(LogLevel.Debug) == true;
        return isWatched ? new StatementRecord(source, unit, capture, sql) : null;
    }

    /// <summary>Starts the clock anew, so that the wait for a connection does not count.</summary>
    public void Sending() => _started = Stopwatch.GetTimestamp();

    public void Finish(Request request, long rows, Exception? failure)
    {
        var duration = Stopwatch.GetElapsedTime(_started);
        Report(request, rows, failure, duration, batchSize: 1);
        Measure(request.Sql, duration, rows, batchSize: 1, failure);
    }

    /// <summary>Reports a batch. <paramref name="counts"/> is null if the batch failed.</summary>
    public void Finish(IReadOnlyList<Request> batch, int[]? counts, Exception? failure)
    {
        var duration = Stopwatch.GetElapsedTime(_started);
        for (var i = 0; i < batch.Count; i++)
        {
            Report(batch[i], Math.Max(0, counts?[i] ?? 0), failure, duration / batch.Count, batch.Count);
        }

        Measure(batch[0].Sql, duration, rows: 0, batch.Count, failure);
    }

    private static bool AnyNeedsOrigin(SqlLog innermost, NormalizedSql sql)
    {
        for (var capture = innermost; capture is not null; capture = capture.Outer)
        {
            if (capture.NeedsOrigin(sql))
            {
                return true;
            }
        }

        return false;
    }

    private static Dictionary<string, object?> ValuesOf(Request request) =>
        request
            .Arguments.DistinctBy(argument => argument.Name)
            .ToDictionary(argument => argument.Name, argument => argument.Value is DBNull ? null : argument.Value);

    private void Measure(string sql, TimeSpan duration, long rows, int batchSize, Exception? failure)
    {
        if (Telemetry.WatchesStatements)
        {
            Telemetry.Statement(_source.Name, _unit.Span, NormalizedSql.Of(sql), duration, rows, batchSize, failure);
        }
    }

    private void Report(Request request, long rows, Exception? failure, TimeSpan duration, int batchSize)
    {
        if (_capture is not null)
        {
            var execution = ValueHashes.Of(NormalizedSql.Of(request.Sql), request.Arguments) with
            {
                Rows = rows,
                Duration = duration,
                BatchSize = batchSize,
                PagesInMemory = _pagesInMemory,
                IsStreamed = IsStreamed,
                Origin = _origin,
                Collections = _source.Collections,
            };
            for (var capture = _capture; capture is not null; capture = capture.Outer)
            {
                capture.Add(
                    capture.KeepsMore ? Describe(request, execution, capture.Settings, failure) : null,
                    execution
                );
            }
        }

        if (_source.Log is { } log && log.Sql.IsEnabled(LogLevel.Debug))
        {
            // One line a statement, which the tool reads back. JSON escapes control characters, which keeps a value inert in a terminal.
            var sql = SqlFormatter.OnOneLine(request.Sql);
            var values = log.IncludesValues
                ? $" -- {JsonSerializer.Serialize(ValuesOf(request).ToDictionary(pair => pair.Key, pair => ValueText.Of(pair.Value)))}"
                : "";
            log.Sql.Statement(duration.TotalMilliseconds, rows, batchSize, _unit.Number, LogRemark(), sql, values);
        }
    }

    private string LogRemark()
    {
        if (IsStreamed)
        {
            return ", streamed";
        }

        return _pagesInMemory ? ", paged in memory" : "";
    }

    private SqlStatement Describe(
        Request request,
        in Execution execution,
        CaptureSettings settings,
        Exception? failure
    ) =>
        new(request.Sql, execution.Shape.Kind, settings.IncludesValues ? ValuesOf(request) : null)
        {
            Duration = execution.Duration.GetValueOrDefault(),
            RowCount = execution.Rows.GetValueOrDefault(),
            BatchSize = execution.BatchSize.GetValueOrDefault(),
            Failed = failure is not null,
            Started = _started,
            Source = _source,
            Types = settings.IncludesTypes
                ? Array.ConvertAll(request.Arguments, argument => new ParameterType(
                    argument.Name,
                    argument.Value is DBNull ? null : argument.Value.GetType()
                ))
                : [],
        };
}
