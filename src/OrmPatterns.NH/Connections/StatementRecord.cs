using System.Diagnostics;
using System.Text.Json;
using Microsoft.Extensions.Logging;
using OrmPatterns.NH.Databases;
using OrmPatterns.NH.Logging;

namespace OrmPatterns.NH.Connections;

/// <summary>A running statement, to be reported to the captures and the logger when it finishes. The default reports nothing.</summary>
internal readonly struct StatementRecord(HostLog log, StatementKind kind, Request request)
{
    private readonly SqlLog? _capture = SqlLog.Current;
    private readonly long _started = Stopwatch.GetTimestamp();

    /// <summary>Without counts, the batch failed.</summary>
    public static void FinishBatch(HostLog log, StatementKind kind, List<Request> requests, int[]? counts, TimeSpan duration)
    {
        if (SqlLog.Current is null && !log.Sql.IsEnabled(LogLevel.Debug))
        {
            return;
        }

        for (var i = 0; i < requests.Count; i++)
        {
            new StatementRecord(log, kind, requests[i]).Report(Math.Max(0, counts?[i] ?? 0), counts is null, duration / requests.Count, requests.Count);
        }
    }

    public void Finish(long rows, bool failed)
    {
        if (log is not null)
        {
            Report(rows, failed, Stopwatch.GetElapsedTime(_started), batchSize: 1);
        }
    }

    private void Report(long rows, bool failed, TimeSpan duration, int batchSize)
    {
        for (var capture = _capture; capture is not null; capture = capture.Outer)
        {
            capture.Add(new SqlStatement(request.Sql, kind, capture.IncludesValues ? Values() : null)
            {
                Duration = duration,
                RowCount = rows,
                BatchSize = batchSize,
                Failed = failed,
            });
        }

        if (!log.IncludesValues)
        {
            log.Sql.Statement(duration.TotalMilliseconds, rows, request.Sql);
        }
        else if (log.Sql.IsEnabled(LogLevel.Debug))
        {
            // JSON escapes control characters, which keeps a value inert in a terminal.
            var values = JsonSerializer.Serialize(Values().ToDictionary(pair => pair.Key, pair => pair.Value is null ? null : $"{pair.Value}"));
            log.Sql.StatementWithValues(duration.TotalMilliseconds, rows, request.Sql, values);
        }
    }

    private Dictionary<string, object?> Values() =>
        request.Arguments.DistinctBy(argument => argument.Name).ToDictionary(a => a.Name, a => a.Value is DBNull ? null : a.Value);
}
