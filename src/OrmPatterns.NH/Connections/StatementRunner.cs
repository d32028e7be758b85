using System.Data.Common;
using System.Diagnostics;
using OrmPatterns.NH.Databases;
using OrmPatterns.NH.Statements;

namespace OrmPatterns.NH.Connections;

/// <summary>The one way from a command to the database: guard, plan, bind, send, record, and translate what fails.</summary>
internal sealed class StatementRunner(ConnectionSource source, ConnectionLease lease)
{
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
