using System.Data.Common;
using System.Diagnostics;
using OrmPatterns.NH.Databases;
using OrmPatterns.NH.Statements;

namespace OrmPatterns.NH.Connections;

/// <summary>Runs a query in place of NHibernate, which is to read the rows that it returns. It may change the command's text.</summary>
internal delegate ValueTask<DbDataReader> QueryDetour(ManagedCommand command);

/// <summary>The one way from a command to the database: guard, plan, bind, send, record, and translate what fails.</summary>
internal sealed class StatementRunner(ConnectionSource source, ConnectionLease lease)
{
    /// <summary>Takes the next query, and that one only.</summary>
    public QueryDetour? Detour { get; set; }

    public ValueTask<DbDataReader> StartQueryAsync(ManagedCommand command, bool async, CancellationToken cancellationToken)
    {
        var detour = Detour;
        Detour = null;
        return detour is null ? QueryAsync(command, async, cancellationToken) : detour(command);
    }

    public async ValueTask<DbDataReader> QueryAsync(ManagedCommand command, bool async, CancellationToken cancellationToken)
    {
        using var turn = lease.Gate.Enter();
        var record = default(StatementRecord);
        try
        {
            var (link, statement, plan) = await PrepareAsync(command, async, cancellationToken).ConfigureAwait(false);
            var request = command.ToRequest(plan);
            record = new StatementRecord(source.Log, statement.Kind, request);
            var rows = await link.QueryAsync(request, async, cancellationToken).ConfigureAwait(false);
            return new ManagedReader(rows, this, lease, record);
        }
        catch (Exception failure)
        {
            record.Finish(0, failed: true);
            await lease.StatementFinishedAsync(async).ConfigureAwait(false);
            if (Fail(failure) is { } translated)
            {
                throw translated;
            }

            throw;
        }
    }

    /// <summary>Runs the command once for each of the rows, or with its own values if none are given.</summary>
    public async ValueTask<int[]> ExecuteAsync(ManagedCommand command, List<Request>? rows, bool async, CancellationToken cancellationToken)
    {
        using var turn = lease.Gate.Enter();
        try
        {
            var (link, statement, plan) = await PrepareAsync(command, async, cancellationToken).ConfigureAwait(false);
            rows ??= [command.ToRequest(plan)];
            var started = Stopwatch.GetTimestamp();
            int[]? counts = null;
            try
            {
                counts = rows.Count == 1
                    ? [await link.ExecuteAsync(rows[0], async, cancellationToken).ConfigureAwait(false)]
                    : await link.ExecuteBatchAsync(rows, async, cancellationToken).ConfigureAwait(false);
                lease.CounterWrites.AddRange(lease.IsCountingIds && statement.Kind != StatementKind.Other ? rows : []);
                return counts;
            }
            finally
            {
                StatementRecord.FinishBatch(source.Log, statement.Kind, rows, counts, Stopwatch.GetElapsedTime(started));
            }
        }
        catch (Exception failure) when (Fail(failure) is { } translated)
        {
            throw translated;
        }
        finally
        {
            await lease.StatementFinishedAsync(async).ConfigureAwait(false);
        }
    }

    /// <summary>Sends rows that <see cref="BindAsync"/> took from an insert command. The log shows them as one statement.</summary>
    public async ValueTask InsertAllAsync(
        ManagedCommand command, string table, IReadOnlyList<string> columns, List<Request> rows, CancellationToken cancellationToken)
    {
        using var turn = lease.Gate.Enter();
        var (started, sql, counts) = (Stopwatch.GetTimestamp(), command.CommandText, (int[]?)null);
        try
        {
            var (link, _, _) = await PrepareAsync(command, async: true, cancellationToken).ConfigureAwait(false);
            sql = await link.InsertAllAsync(table, columns, rows, cancellationToken).ConfigureAwait(false);
            counts = [rows.Count];
        }
        catch (Exception failure) when (Fail(failure) is { } translated)
        {
            throw translated;
        }
        finally
        {
            StatementRecord.FinishBatch(source.Log, StatementKind.Insert, [new Request(sql, [])], counts, Stopwatch.GetElapsedTime(started));
        }
    }

    /// <summary>Takes the command's present values, to be sent later in a batch.</summary>
    public async ValueTask<Request> BindAsync(ManagedCommand command, bool async, CancellationToken cancellationToken)
    {
        using var turn = lease.Gate.Enter();
        try
        {
            return command.ToRequest((await PrepareAsync(command, async, cancellationToken).ConfigureAwait(false)).Plan);
        }
        catch (Exception failure) when (Fail(failure) is { } translated)
        {
            throw translated;
        }
    }

    /// <summary>Takes the transaction's connection ahead of its first statement.</summary>
    public async ValueTask<DatabaseLink> ConnectAsync(CancellationToken cancellationToken)
    {
        using var turn = lease.Gate.Enter();
        try
        {
            lease.ThrowIfFailed();
            lease.HasWritten = lease.HasUnseenStatements = true;
            return await lease.AcquireAsync(onlyReads: false, async: true, cancellationToken).ConfigureAwait(false);
        }
        catch (Exception failure) when (Fail(failure) is { } translated)
        {
            throw translated;
        }
    }

    /// <summary>Marks the transaction as failed, and returns the exception to throw in place of a driver's.</summary>
    public Exception? Fail(Exception failure)
    {
        var translated = source.Database.Translate(failure);
        lease.Fail(translated ?? failure);
        return translated;
    }

    private async ValueTask<(DatabaseLink Link, KnownStatement Statement, StatementPlan Plan)> PrepareAsync(
        ManagedCommand command, bool async, CancellationToken cancellationToken)
    {
        cancellationToken.ThrowIfCancellationRequested();
        lease.ThrowIfFailed();
        var statement = command.Statement ??= source.Statements.Get(command.CommandText);
        if (lease.WriteRefusal is { } refuse && statement.WritesOrLocks && statement.Kind != StatementKind.Other)
        {
            var verb = statement.Kind == StatementKind.Select ? "lock" : statement.Kind.ToString().ToLowerInvariant();
            throw refuse($"A statement would {verb} rows of {statement.Table}");
        }

        var link = await lease.AcquireAsync(!statement.WritesOrLocks, async, cancellationToken).ConfigureAwait(false);
        lease.HasWritten |= statement.WritesOrLocks;
        return (link, statement, await source.Statements.PlanAsync(statement, command.Values, link, async, cancellationToken).ConfigureAwait(false));
    }
}
