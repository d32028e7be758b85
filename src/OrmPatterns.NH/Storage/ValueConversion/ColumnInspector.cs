using System.Collections.Concurrent;
using System.Data.Common;
using System.Diagnostics;
using Microsoft.Extensions.Logging;
using OrmPatterns.NH.Storage.Providers;
using OrmPatterns.NH.Storage.Values;

namespace OrmPatterns.NH.Storage.ValueConversion;

/// <summary>Finds out how a column spells its values when a statement first needs to know, and remembers it.</summary>
internal sealed class ColumnInspector(
    Database database,
    ILogger logger,
    int? surveyLimit,
    Action<string, long, TimeSpan> logSurvey
)
{
    private const int SampleSize = 100;

    private readonly ConcurrentDictionary<string, List<CatalogColumn>> _tables = new();

    /// <summary>The facts are not settled while the table is missing or empty, as another program may yet fill it.</summary>
    public async ValueTask<(ColumnFacts Facts, bool IsSettled)> InspectAsync(
        MappedColumn column,
        bool allRows,
        ProviderConnection link,
        bool async,
        CancellationToken cancellationToken
    )
    {
        if ((column.Surveyed ?? (allRows ? null : column.Sampled)) is { } known)
        {
            return (known, true);
        }

        var stored = await FindAsync(column, link, async, cancellationToken).ConfigureAwait(false);
        if (stored is null)
        {
            return (
                new ColumnFacts(
                    database.Values.DefaultFormat(column.Kind, column.DbType, value: null),
                    ColumnLimits.None
                ),
                false
            );
        }

        if (database.Values.FormByType(column, stored) is { } byType)
        {
            return (column.Surveyed = new ColumnFacts(byType, stored.Limits), true);
        }

        var form = await SurveyAsync(column, allRows ? surveyLimit : SampleSize, link, async, cancellationToken)
            .ConfigureAwait(false);
        if (form is TimestampNumberFormat && !allRows)
        {
            // Zeros and small numbers suit several units, so the first rows cannot tell.
            return await InspectAsync(column, allRows: true, link, async, cancellationToken).ConfigureAwait(false);
        }

        if (stored.HidesRows && form is not (null or TimestampNumberFormat))
        {
            form = form with { ComparesAsStored = false };
        }

        var isSettled =
            form is not null
            || await link.AnyAsync(new Request($"select 1 from {column.Table} limit 1", []), async, cancellationToken)
                .ConfigureAwait(false);
        if (form is null && column.Referenced is { } key)
        {
            var (keyFacts, keyIsSettled) = await InspectAsync(key, allRows, link, async, cancellationToken)
                .ConfigureAwait(false);
            form = keyFacts.Form;
            isSettled = keyIsSettled;
        }

        var facts = new ColumnFacts(form ?? database.Values.FormWhenEmpty(column, stored), stored.Limits);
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
            if (!facts.Form.ComparesAsStored)
            {
                logger.ColumnNeedsConversion(column.Member, column.Table, column.Name);
            }
        }
    }

    private async ValueTask<CatalogColumn?> FindAsync(
        MappedColumn column,
        ProviderConnection link,
        bool async,
        CancellationToken cancellationToken
    )
    {
        if (
            _tables.TryGetValue(column.Table, out var columns)
            && database.Catalog.Find(columns, column.QuotedName) is { } known
        )
        {
            return known;
        }

        _tables[column.Table] = columns = await database
            .Catalog.ColumnsAsync(link, column.Table, async, cancellationToken)
            .ConfigureAwait(false);
        return database.Catalog.Find(columns, column.QuotedName);
    }

    private async ValueTask<StoredFormat?> SurveyAsync(
        MappedColumn column,
        int? limit,
        ProviderConnection link,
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
        await link.ReadAsync(request, Take, async, cancellationToken).ConfigureAwait(false);
        logSurvey(request.Sql, rows, Stopwatch.GetElapsedTime(started));
        return survey.Result;

        bool Take(DbDataReader row)
        {
            rows++;
            return survey.Add(row.GetValue(0));
        }
    }
}
