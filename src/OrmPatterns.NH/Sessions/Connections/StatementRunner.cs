using System.Data.Common;
using OrmPatterns.NH.Diagnostics.Capturing;
using OrmPatterns.NH.Storage.Providers;
using OrmPatterns.NH.Storage.ValueConversion;

namespace OrmPatterns.NH.Sessions.Connections;

/// <summary>
/// Runs a query in place of NHibernate, and returns the reader that NHibernate then reads. It may change the command's
/// text.
/// </summary>
internal delegate ValueTask<DbDataReader> CommandInterceptor(ManagedCommand command);

/// <summary>
/// Sends every command to the database. It checks that the statement is allowed, plans it, binds its values, sends it,
/// records it in the log, and translates the driver's exceptions.
/// </summary>
internal sealed class StatementRunner(ConnectionSource source, ConnectionLease lease)
{
    private static readonly AsyncLocal<bool> IsSendingHql = new();

    /// <summary>Set while an update, delete or insert in HQL sends its statements. Native SQL is sent as it was written.</summary>
    public static bool SendsHql
    {
        get => IsSendingHql.Value;
        set => IsSendingHql.Value = value;
    }

    /// <summary>Intercepts the next query, and only that one.</summary>
    public CommandInterceptor? NextQueryInterceptor { get; set; }

    /// <summary>Hands the query to the waiting interceptor if there is one, and otherwise sends it.</summary>
    public ValueTask<DbDataReader> StartQueryAsync(
        ManagedCommand command,
        bool async,
        CancellationToken cancellationToken
    )
    {
        var interceptor = NextQueryInterceptor;
        NextQueryInterceptor = null;
        return interceptor is null ? QueryAsync(command, async, cancellationToken) : interceptor(command);
    }

    /// <summary>Sends a query. Its log record ends when the reader is closed.</summary>
    public async ValueTask<DbDataReader> QueryAsync(
        ManagedCommand command,
        bool async,
        CancellationToken cancellationToken
    )
    {
        using var turn = lease.Gate.Enter();
        var record = StartRecord(command);
        var request = default(Request);
        record?.IsStreamed = command.IsStreamed;
        try
        {
            var (connection, _, plan) = await PrepareAsync(command, async, cancellationToken).ConfigureAwait(false);
            request = command.ToRequest(plan);
            record?.Sending();
            var rows = await connection.QueryAsync(request, async, cancellationToken).ConfigureAwait(false);
            return new ManagedReader(rows, connection, this, lease, record, request);
        }
        catch (Exception failure)
        {
            var translated = Fail(failure);
            if (request.Sql is not null)
            {
                record?.Finish(request, rows: 0, translated ?? failure);
            }

            await lease.StatementFinishedAsync(async).ConfigureAwait(false);
            if (translated is not null)
            {
                throw translated;
            }

            throw;
        }
    }

    /// <summary>Runs the command once for each of the rows, or with its own values if none are given.</summary>
    public async ValueTask<int[]> ExecuteAsync(
        ManagedCommand command,
        List<Request>? rows,
        bool async,
        CancellationToken cancellationToken
    )
    {
        using var turn = lease.Gate.Enter();
        var record = StartRecord(command);
        var isSent = false;
        try
        {
            var (connection, statement, plan) = await PrepareAsync(command, async, cancellationToken)
                .ConfigureAwait(false);
            rows ??= [command.ToRequest(plan)];
            isSent = true;
            record?.Sending();
            var counts =
                rows.Count == 1
                    ? [await connection.ExecuteAsync(rows[0], async, cancellationToken).ConfigureAwait(false)]
                    : await connection.ExecuteBatchAsync(rows, async, cancellationToken).ConfigureAwait(false);
            if (lease.IsCountingIds && statement.Kind != StatementKind.Other)
            {
                lease.CounterWrites.AddRange(rows);
            }

            record?.Finish(rows, counts, failure: null);
            return counts;
        }
        catch (Exception failure) when (Fail(failure, isSent ? record : null, rows) is { } translated)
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
        ManagedCommand command,
        string table,
        IReadOnlyList<string> columns,
        List<Request> rows,
        bool expectsMore,
        CancellationToken cancellationToken
    )
    {
        using var turn = lease.Gate.Enter();
        var record = StartRecord(command);
        try
        {
            var (connection, _, _) = await PrepareAsync(command, async: true, cancellationToken).ConfigureAwait(false);
            var sql = await connection
                .InsertAllAsync(table, columns, rows, expectsMore, cancellationToken)
                .ConfigureAwait(false);
            record?.Finish(new Request(sql, []), rows.Count, failure: null);
        }
        catch (Exception failure) when (Fail(failure, record, [new Request(command.CommandText, [])]) is { } translated)
        {
            throw translated;
        }
    }

    /// <summary>Takes the command's present values, to be sent later in a batch.</summary>
    public ValueTask<Request> BindAsync(ManagedCommand command, bool async, CancellationToken cancellationToken)
    {
        // Once the statement is planned and its unit is writing, binding needs no connection.
        if (
            command.Statement?.Plan is not { } plan
            || lease is not { HasWritten: true, WriteRefusal: null, Failure: null }
        )
        {
            return PlanAndBindAsync(command, async, cancellationToken);
        }

        try
        {
            cancellationToken.ThrowIfCancellationRequested();
            return new ValueTask<Request>(command.ToRequest(plan));
        }
        catch (Exception failure) when (Fail(failure) is { } translated)
        {
            throw translated;
        }
    }

    private async ValueTask<Request> PlanAndBindAsync(
        ManagedCommand command,
        bool async,
        CancellationToken cancellationToken
    )
    {
        using var turn = lease.Gate.Enter();
        try
        {
            var (_, _, plan) = await PrepareAsync(command, async, cancellationToken).ConfigureAwait(false);
            return command.ToRequest(plan);
        }
        catch (Exception failure) when (Fail(failure) is { } translated)
        {
            throw translated;
        }
    }

    /// <summary>Takes the transaction's connection ahead of its first statement.</summary>
    public async ValueTask<ProviderConnection> ConnectAsync(CancellationToken cancellationToken)
    {
        using var turn = lease.Gate.Enter();
        try
        {
            lease.ThrowIfFailed();
            lease.HasWritten = true;
            lease.HasUnseenStatements = true;
            lease.HoldsState = true;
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
        var translated = source.Translate(failure);
        lease.Fail(translated ?? failure);
        return translated;
    }

    private Exception? Fail(Exception failure, StatementRecord? record, List<Request>? sent)
    {
        var translated = Fail(failure);
        record?.Finish(sent!, counts: null, translated ?? failure);
        return translated;
    }

    private StatementRecord? StartRecord(ManagedCommand command) =>
        StatementRecord.Start(source.Observed, lease.Trace, StatementOf(command).Plan?.Sql ?? command.CommandText);

    public KnownStatement StatementOf(ManagedCommand command) =>
        command.Statement ??= command.IsOneOff
            ? source.Statements.Analyse(command.CommandText)
            : source.Statements.Get(command.CommandText, SendsHql);

    /// <summary>Refuses a write that is not allowed, takes the connection, and finds the statement's plan.</summary>
    private async ValueTask<(ProviderConnection Connection, KnownStatement Statement, StatementPlan Plan)> PrepareAsync(
        ManagedCommand command,
        bool async,
        CancellationToken cancellationToken
    )
    {
        cancellationToken.ThrowIfCancellationRequested();
        lease.ThrowIfFailed();
        var statement = StatementOf(command);
        if (lease.WriteRefusal is { } refuse && statement.WritesOrLocks && statement.Kind != StatementKind.Other)
        {
            var verb = statement.Kind == StatementKind.Select ? "lock" : statement.Kind.ToString().ToLowerInvariant();
            throw refuse($"A statement would {verb} rows of {statement.Table}");
        }

        if (statement.EndsTransaction && lease.IsTransactional)
        {
            throw UnitOfWorkException.EndedByStatement();
        }

        var connection = await lease
            .AcquireAsync(!statement.WritesOrLocks, async, cancellationToken)
            .ConfigureAwait(false);
        lease.HasWritten |= statement.WritesOrLocks;

        // A stream holds the connection only until it closes its cursor.
        lease.HoldsState |= !statement.OnlyReads && !command.IsStreamed;
        var request = new PlanRequest(source.Statements, command.Values, connection, async, cancellationToken);
        var plan = statement.Plan ?? await statement.PlanAsync(request).ConfigureAwait(false);
        return (connection, statement, plan);
    }
}
