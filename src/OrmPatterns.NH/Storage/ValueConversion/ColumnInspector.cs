using System.Collections.Concurrent;
using System.Data.Common;
using System.Diagnostics;
using Microsoft.Extensions.Logging;
using OrmPatterns.NH.Storage.Providers;
using OrmPatterns.NH.Storage.Values;

namespace OrmPatterns.NH.Storage.ValueConversion;

/// <summary>Finds out the stored format and limits of a column when a statement first needs them, and caches them.</summary>
internal sealed class ColumnInspector(
    Database database,
    ILogger logger,
    int? surveyLimit,
    Action<string, long, TimeSpan> logSurvey
)
{
    private const int SampleSize = 100;

    private readonly ConcurrentDictionary<string, List<CatalogColumn>> _tables = new();
    private readonly ConcurrentDictionary<MappedColumn, bool> _guessed = new();

    /// <summary>
    /// Inspects a column. The result is not settled while its table is missing or empty, as another program may yet
    /// fill it.
    /// </summary>
    public async ValueTask<(ColumnFacts Facts, bool IsSettled)> InspectAsync(
        MappedColumn column,
        bool allRows,
        ProviderConnection connection,
        bool async,
        CancellationToken cancellationToken
    )
    {
        if ((column.Surveyed ?? (allRows ? null : column.Sampled)) is { } cached)
        {
            return (cached, true);
        }

        var stored = await FindAsync(column, connection, async, cancellationToken).ConfigureAwait(false);
        if (stored is null)
        {
            var defaultFormat = database.Values.DefaultFormat(column.Kind, column.DbType, value: null);
            return (new ColumnFacts(defaultFormat, ColumnLimits.None), false);
        }

        if (database.Values.FormatByType(column, stored) is { } byType)
        {
            var factsByType = new ColumnFacts(byType, stored.Limits);
            column.Surveyed = factsByType;
            return (factsByType, true);
        }

        var format = await SurveyAsync(column, allRows ? surveyLimit : SampleSize, connection, async, cancellationToken)
            .ConfigureAwait(false);
        if (format is TimestampNumberFormat && !allRows)
        {
            // Zeros and small numbers suit several units, so the first rows cannot tell.
            return await InspectAsync(column, allRows: true, connection, async, cancellationToken)
                .ConfigureAwait(false);
        }

        if (stored.HidesRows && format is not (null or TimestampNumberFormat))
        {
            format = format with { ComparesAsStored = false };
        }

        var isSettled =
            format is not null
            || (
                !stored.HidesRows
                && await connection
                    .AnyAsync(new Request($"select 1 from {column.Table} limit 1", []), async, cancellationToken)
                    .ConfigureAwait(false)
            );
        if (format is null && column.Referenced is { } key)
        {
            var (keyFacts, keyIsSettled) = await InspectAsync(key, allRows, connection, async, cancellationToken)
                .ConfigureAwait(false);
            format = keyFacts.Format;
            isSettled = keyIsSettled;
        }

        if (format is null && stored.HidesRows && _guessed.TryAdd(column, true))
        {
            logger.ColumnFormatUnknown(column.Member, column.Table, column.Name);
        }

        var facts = new ColumnFacts(format ?? database.Values.FormatWhenEmpty(column, stored), stored.Limits);
        if (isSettled)
        {
            Remember(column, facts, allRows);
        }

        return (facts, isSettled);
    }

    private void Remember(MappedColumn column, ColumnFacts facts, bool allRows)
    {
        column.Sampled = facts;
        if (allRows)
        {
            column.Surveyed = facts;
            if (!facts.Format.ComparesAsStored)
            {
                logger.ColumnNeedsConversion(column.Member, column.Table, column.Name);
            }
        }
    }

    private async ValueTask<CatalogColumn?> FindAsync(
        MappedColumn column,
        ProviderConnection connection,
        bool async,
        CancellationToken cancellationToken
    )
    {
        if (
            _tables.TryGetValue(column.Table, out var columns)
            && database.Catalog.Find(columns, column.QuotedName) is { } cached
        )
        {
            return cached;
        }

        columns = await database
            .Catalog.ColumnsAsync(connection, column.Table, async, cancellationToken)
            .ConfigureAwait(false);
        _tables[column.Table] = columns;
        return database.Catalog.Find(columns, column.QuotedName);
    }

    private async ValueTask<StoredFormat?> SurveyAsync(
        MappedColumn column,
        int? limit,
        ProviderConnection connection,
        bool async,
        CancellationToken cancellationToken
    )
    {
        var distinct = column.Kind == ValueKind.Boolean && limit is null ? "distinct " : "";
        var sql = $"select {distinct}{column.QuotedName} from {column.Table} where {column.QuotedName} is not null";
        var request = new Request(limit is null ? sql : FormattableString.Invariant($"{sql} limit {limit}"), []);
        var survey = new FormatSurvey(column.Kind);
        var started = Stopwatch.GetTimestamp();
        var rows = 0L;
        await connection.ReadAsync(request, Take, async, cancellationToken).ConfigureAwait(false);
        logSurvey(request.Sql, rows, Stopwatch.GetElapsedTime(started));
        return survey.Result;

        bool Take(DbDataReader row)
        {
            rows++;
            return survey.Add(row.GetValue(0));
        }
    }
}
