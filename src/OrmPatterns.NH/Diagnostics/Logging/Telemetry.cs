using System.Data.Common;
using System.Diagnostics;
using System.Diagnostics.Metrics;
using OrmPatterns.NH.Diagnostics.Findings;
using OrmPatterns.NH.Storage.Providers;

namespace OrmPatterns.NH.Diagnostics.Logging;

/// <summary>Spans and metrics, with the names of OpenTelemetry's conventions for database clients.</summary>
internal static class Telemetry
{
    public const string Name = "OrmPatterns.NH";

    private static readonly string? Version = typeof(Telemetry).Assembly.GetName().Version?.ToString(3);
    private static readonly ActivitySource Spans = new(Name, Version);
    private static readonly Meter Meter = new(Name, Version);
    private static readonly InstrumentAdvice<double> Seconds = new()
    {
        HistogramBucketBoundaries = [0.001, 0.005, 0.01, 0.05, 0.1, 0.5, 1, 5, 10],
    };

    private static readonly Histogram<double> StatementDuration = Meter.CreateHistogram(
        "db.client.operation.duration",
        "s",
        "How long a statement or a batch took.",
        tags: null,
        Seconds
    );

    private static readonly Histogram<long> ReturnedRows = Meter.CreateHistogram<long>(
        "db.client.response.returned_rows",
        "{row}",
        "How many rows a select gave."
    );

    private static readonly Histogram<double> UnitDuration = Meter.CreateHistogram(
        "ormpatterns.unit_of_work.duration",
        "s",
        "How long a unit of work was open.",
        tags: null,
        Seconds
    );

    private static readonly Counter<long> Findings = Meter.CreateCounter<long>(
        "ormpatterns.findings",
        "{finding}",
        "Findings in units of work, by kind."
    );

    public static bool WatchesStatements => Spans.HasListeners() || StatementDuration.Enabled || ReturnedRows.Enabled;

    /// <summary>
    /// Starts the span of a unit of work. It does not become the current span, since a unit starts in the middle of
    /// its caller's code, and outlives it.
    /// </summary>
    public static Activity? StartUnit(DatabaseName database, bool readOnly)
    {
        if (!Spans.HasListeners())
        {
            return null;
        }

        var current = Activity.Current;
        var span = Spans.StartActivity(ActivityKind.Internal, tags: UnitTags(database, readOnly), name: "unit of work");
        Activity.Current = current;
        return span;
    }

    public static void EndUnit(Activity? span, DatabaseName database, bool readOnly, bool committed, long started)
    {
        var outcome = committed ? "committed" : "rolled_back";
        if (UnitDuration.Enabled)
        {
            var tags = UnitTags(database, readOnly);
            tags.Add("ormpatterns.outcome", outcome);
            UnitDuration.Record(Stopwatch.GetElapsedTime(started).TotalSeconds, tags);
        }

        span?.SetTag("ormpatterns.outcome", outcome).Stop();
    }

    public static void Statement(
        DatabaseName database,
        Activity? unit,
        NormalizedSql sql,
        TimeSpan duration,
        long rows,
        int batchSize,
        Exception? failure
    )
    {
        var operation = batchSize > 1 ? $"BATCH {sql.Operation}" : sql.Operation;
        var summary = string.Join(' ', sql.Tables.Take(5).Prepend(operation));
        var tags = TagsOf(database);
        Add(ref tags, "db.operation.name", operation);
        Add(ref tags, "db.collection.name", sql.Tables is [var only] ? only : null);
        Add(ref tags, "db.query.summary", summary);
        Add(ref tags, "db.response.status_code", StatusCodeOf(failure));
        Add(ref tags, "error.type", failure?.GetType().FullName);
        StatementDuration.Record(duration.TotalSeconds, tags);
        var isRead = sql.Kind == StatementKind.Select && failure is null;
        if (isRead)
        {
            ReturnedRows.Record(rows, tags);
        }

        var current = Activity.Current;
        var now = DateTime.UtcNow;
        var parent = (unit ?? current)?.Context ?? default;
        var span = Spans.StartActivity(summary, ActivityKind.Client, parent, tags, startTime: now - duration);
        if (span is not null)
        {
            // The normalized text has no literals, which may be data.
            span.SetTag("db.query.text", sql.Text)
                .SetTag("db.operation.batch.size", batchSize > 1 ? batchSize : null)
                .SetTag("db.response.returned_rows", isRead ? rows : null)
                .SetStatus(failure is null ? ActivityStatusCode.Unset : ActivityStatusCode.Error)
                .SetEndTime(now)
                .Stop();
            Activity.Current = current;
        }
    }

    public static void Found(SqlFinding finding) =>
        Findings.Add(1, new KeyValuePair<string, object?>("ormpatterns.finding.kind", finding.Name));

    private static string? StatusCodeOf(Exception? failure)
    {
        var driverFailure = failure as DbException ?? failure?.InnerException as DbException;
        return (failure as DatabaseException)?.StatusCode ?? driverFailure?.SqlState;
    }

    private static TagList UnitTags(DatabaseName database, bool readOnly)
    {
        var tags = TagsOf(database);
        tags.Add("ormpatterns.read_only", readOnly);
        return tags;
    }

    private static TagList TagsOf(DatabaseName database)
    {
        var tags = new TagList { { "db.system.name", database.System } };
        Add(ref tags, "db.namespace", database.Namespace);
        Add(ref tags, "server.address", database.Server);
        Add(ref tags, "server.port", database.Port);
        return tags;
    }

    private static void Add(ref TagList tags, string name, object? value)
    {
        if (value is not null)
        {
            tags.Add(name, value);
        }
    }
}
