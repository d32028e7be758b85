using System.Collections.Concurrent;
using Microsoft.Extensions.Logging;
using OrmPatterns.NH.Storage.SqlText;

namespace OrmPatterns.NH.Diagnostics.Logging;

/// <summary>Logs the findings of units of work. A busy endpoint would flood the log, so each comes once a minute at most.</summary>
internal sealed class FindingWarnings(SqlFindingOptions options, ILogger logger, TimeProvider time)
{
    private const int MaxRemembered = 1000;

    private readonly ConcurrentDictionary<(SqlFindingKind, int), long> _logged = new();

    public SqlLog Watch() => SqlLog.Start(new CaptureSettings(options) { MaxStatements = 0 });

    public void Report(SqlLog log)
    {
        log.Dispose();
        foreach (var finding in log.Findings)
        {
            Telemetry.Found(finding);
            var key = (finding.Kind, finding.Sql.GetHashCode(StringComparison.Ordinal));
            if (_logged.TryGetValue(key, out var last) && time.GetElapsedTime(last) < TimeSpan.FromMinutes(1))
            {
                continue;
            }

            if (_logged.Count >= MaxRemembered)
            {
                _logged.Clear();
            }

            _logged[key] = time.GetTimestamp();
            logger.Finding(
                finding.Name,
                finding.Count,
                finding.Association ?? "unknown",
                finding.CallSite ?? "unknown",
                finding.Remedy,
                SqlFormatter.Inert(finding.Sql)
            );
        }
    }
}
