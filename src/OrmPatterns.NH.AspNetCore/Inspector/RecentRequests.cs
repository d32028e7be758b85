using System.Diagnostics;
using Microsoft.AspNetCore.Http;
using OrmPatterns.NH.Diagnostics.Logging;

namespace OrmPatterns.NH.AspNetCore;

/// <summary>A statement as the page keeps it: with its text and values cut short.</summary>
internal sealed record SeenStatement(
    string Sql,
    bool IsCut,
    TimeSpan Offset,
    SqlStatement Facts,
    KeyValuePair<string, string?>[] Values
);

/// <summary>A finished request, with the statements that it sent and their findings.</summary>
internal sealed record SeenRequest(
    long Number,
    DateTimeOffset Time,
    string Method,
    string Path,
    int Status,
    TimeSpan Duration
)
{
    public required (int Count, TimeSpan Duration) Total { get; init; }

    public required List<SeenStatement> Statements { get; init; }

    public required IReadOnlyList<SqlFinding> Findings { get; init; }
}

/// <summary>The last requests that sent statements. All that a client or a row can make large is bounded.</summary>
internal sealed class RecentRequests(SqlInspectorOptions options)
{
    private const int MaxSql = 20_000;
    private const int MaxText = 300;
    private const int MaxValues = 50;
    private const int MaxFindings = 50;

    private readonly Queue<SeenRequest> _requests = new();
    private long _lastNumber;

    public List<SeenRequest> NewestFirst()
    {
        lock (_requests)
        {
            return [.. _requests.Reverse()];
        }
    }

    public void Add(HttpRequest request, int status, SqlLog log, long started)
    {
        if (log.Total.Count == 0)
        {
            return;
        }

        var path = $"{request.PathBase}{request.Path.Value}{(options.ShowValues ? request.QueryString.Value : "")}";
        var duration = Stopwatch.GetElapsedTime(started);
        var seen = new SeenRequest(
            Interlocked.Increment(ref _lastNumber),
            DateTimeOffset.Now - duration,
            Cut(request.Method, 20),
            Cut(path, MaxText),
            status,
            duration
        )
        {
            Total = log.Total,
            Statements = Shorten(log.Statements, started),
            Findings = [.. log.Findings.Take(MaxFindings).Select(Shorten)],
        };
        lock (_requests)
        {
            _requests.Enqueue(seen);
            if (_requests.Count > options.MaxRequests)
            {
                _requests.Dequeue();
            }
        }
    }

    private static string Cut(string text, int maxLength) => text.Length <= maxLength ? text : $"{text[..maxLength]}…";

    private static SqlFinding Shorten(SqlFinding finding) =>
        new(finding.Kind, Cut(finding.Sql, MaxSql))
        {
            Count = finding.Count,
            Association = finding.Association,
            CallSite = finding.CallSite,
        };

    private static List<SeenStatement> Shorten(IReadOnlyList<SqlStatement> statements, long started)
    {
        var seen = new List<SeenStatement>();
        foreach (var (index, sent) in statements.Index())
        {
            // The statements of a batch start together and share its time, so they are drawn one after the other.
            var follows = index > 0 && statements[index - 1].Started == sent.Started;
            var facts = new SqlStatement("", sent.Kind, parameters: null)
            {
                Duration = sent.Duration,
                RowCount = sent.RowCount,
                BatchSize = sent.BatchSize,
                Failed = sent.Failed,
                Source = sent.Source,
                Types = sent.Sql.Length <= MaxSql ? sent.Types : [],
            };
            var offset = follows ? seen[^1].Offset + sent.Duration : Stopwatch.GetElapsedTime(started, sent.Started);
            seen.Add(new SeenStatement(Cut(sent.Sql, MaxSql), sent.Sql.Length > MaxSql, offset, facts, ValuesOf(sent)));
        }

        return seen;
    }

    private static KeyValuePair<string, string?>[] ValuesOf(SqlStatement statement) =>
        [
            .. statement
                .Parameters.Take(MaxValues)
                .Select(pair =>
                    KeyValuePair.Create(pair.Key, ValueText.Of(pair.Value) is { } text ? Cut(text, MaxText) : null)
                ),
        ];
}
