using System.Data;
using System.Data.Common;
using System.Text;
using Npgsql;
using OrmPatterns.NH.Storage.Providers;

namespace OrmPatterns.NH.PostgreSql;

/// <summary>An open Npgsql connection, with the transaction and the COPY that may be in progress on it.</summary>
internal sealed class PostgreSqlProviderConnection(NpgsqlConnection connection, bool maySkipReset) : ProviderConnection
{
    private const string ReadOnlySql = "set transaction read only";

    private Dictionary<string, PlainTable?>? _plainTables;
    private volatile NpgsqlCommand? _query;
    private NpgsqlTransaction? _transaction;
    private IsolationLevel? _pendingIsolation;
    private RunningCopy? _copy;
    private StringBuilder? _copyText;
    private bool _isReadOnly;
    private bool _isLent;
    private bool _mayBeHalfPrepared;
    private bool _mayHoldState;

    // The reset after the connection's previous use is sent with the first statement, and would be lost without one.
    private bool _hasAnswered;

    public override DbConnection Connection
    {
        get
        {
            BeginAsync(async: false, default).GetResultSynchronously();
            _isLent = true;
            return connection;
        }
    }

    /// <summary>
    /// Under read committed, each statement has its own snapshot anyway. So the transaction, which costs a round trip or two,
    /// begins with the first statement that is more than a plain read.
    /// </summary>
    public ValueTask StartAsync(ConnectionRequest request, bool async, CancellationToken cancellationToken)
    {
        if (maySkipReset)
        {
            ConnectionReset.Set(connection, isNeeded: true);
        }

        _pendingIsolation = request.Isolation;
        _isReadOnly = request.ReadOnly;
        return request.Isolation > IsolationLevel.ReadCommitted ? BeginAsync(async, cancellationToken) : default;
    }

    public override async ValueTask<DbDataReader> QueryAsync(
        Request request,
        bool async,
        CancellationToken cancellationToken
    )
    {
        if (!request.OnlyReads || _copy is not null)
        {
            await BeginAsync(async, cancellationToken).ConfigureAwait(false);
        }

        var sent = PreparedSelects.Safe(NumberedSelect.Of(request));
        try
        {
            return await StartQueryAsync(sent, async, cancellationToken).ConfigureAwait(false);
        }
        catch (PostgresException failure) when (_transaction is null && PreparedSelects.IsOutdated(failure))
        {
            // Npgsql prepares the statement anew, and outside a transaction the failure has undone nothing.
            return await StartQueryAsync(sent, async, cancellationToken).ConfigureAwait(false);
        }
    }

    public override void Cancel() => _query?.Cancel();

    public override ICells CellsOf(DbDataReader reader) => new PostgreSqlCells((NpgsqlDataReader)reader);

    public override async ValueTask<int> ExecuteAsync(Request request, bool async, CancellationToken cancellationToken)
    {
        await BeginAsync(async, cancellationToken).ConfigureAwait(false);
        using var command = CreateCommand(request);
        var rows = async
            ? await command.ExecuteNonQueryAsync(cancellationToken).ConfigureAwait(false)
            : command.ExecuteNonQuery();
        for (var i = 0; i < request.Arguments.Length; i++)
        {
            if (request.Arguments[i].Source is { Direction: not ParameterDirection.Input } output)
            {
                output.Value = command.Parameters[i].Value;
            }
        }

        return rows;
    }

    public override async ValueTask<int[]> ExecuteBatchAsync(
        IReadOnlyList<Request> requests,
        bool async,
        CancellationToken cancellationToken
    )
    {
        await BeginAsync(async, cancellationToken).ConfigureAwait(false);
        if (
            ArrayInsert.TryCombine(requests) is var (table, insert)
            && await FindPlainAsync(table, async, cancellationToken).ConfigureAwait(false) is not null
        )
        {
            var stored = await ExecuteAsync(insert, async, cancellationToken).ConfigureAwait(false);
            if (stored != requests.Count && !ArrayInsert.IsUpsert(insert))
            {
                throw DatabaseException.RowsSkipped(table);
            }

            return [.. requests.Select((_, i) => i < stored ? 1 : 0)];
        }

        // A command of a batch is one statement, and a map's own SQL may be several.
        if (requests[0].Sql.Contains(';', StringComparison.Ordinal))
        {
            var counts = new int[requests.Count];
            for (var i = 0; i < counts.Length; i++)
            {
                counts[i] = await ExecuteAsync(requests[i], async, cancellationToken).ConfigureAwait(false);
            }

            return counts;
        }

        using var batch = new NpgsqlBatch(connection) { Timeout = requests[0].Timeout ?? connection.CommandTimeout };
        foreach (var request in requests)
        {
            var command = new NpgsqlBatchCommand(request.Sql);
            PostgreSqlParameters.Add(command.Parameters, request);
            batch.BatchCommands.Add(command);
        }

        if (async)
        {
            await batch.ExecuteNonQueryAsync(cancellationToken).ConfigureAwait(false);
        }
        else
        {
            batch.ExecuteNonQuery();
        }

        return [.. batch.BatchCommands.Cast<DbBatchCommand>().Select(command => command.RecordsAffected)];
    }

    /// <summary>The COPY stays open until something else is sent, so that the server stores one batch while the next is made.</summary>
    public override async ValueTask<string> InsertAllAsync(
        string table,
        IReadOnlyList<string> columns,
        IReadOnlyList<Request> rows,
        bool expectsMore,
        CancellationToken cancellationToken
    )
    {
        var plain = await FindPlainAsync(table, async: true, cancellationToken).ConfigureAwait(false);

        // A COPY takes no time limit.
        var canCopy =
            plain is not null
            && rows[0].Timeout is null or 0
            && CopyCancellation.IsPossible
            && await plain.CanCopyAsync(this, columns, rows, cancellationToken).ConfigureAwait(false);
        var text = canCopy ? FormatForCopy(rows) : null;
        if (text is null)
        {
            return await base.InsertAllAsync(table, columns, rows, expectsMore, cancellationToken)
                .ConfigureAwait(false);
        }

        var sql = $"copy {table} ({string.Join(", ", columns)}) from stdin";
        if (_copy?.Sql != sql)
        {
            await BeginAsync(async: true, cancellationToken).ConfigureAwait(false);
            _copy = await RunningCopy.BeginAsync(connection, sql, cancellationToken).ConfigureAwait(false);
        }

        await _copy.WriteAsync(text, cancellationToken).ConfigureAwait(false);
        if (!expectsMore || _isLent)
        {
            await EndCopyAsync(async: true, cancellationToken).ConfigureAwait(false);
        }

        return sql;
    }

    private StringBuilder? FormatForCopy(IReadOnlyList<Request> rows)
    {
        _copyText ??= new StringBuilder();
        return CopyText.TryFormat(rows, _copyText);
    }

    private async ValueTask<PlainTable?> FindPlainAsync(string table, bool async, CancellationToken cancellationToken)
    {
        _plainTables ??= [];
        if (!_plainTables.TryGetValue(table, out var plain))
        {
            plain = await PlainTable.FindAsync(this, table, async, cancellationToken).ConfigureAwait(false);
            _plainTables[table] = plain;
        }

        return plain;
    }

    private ValueTask EndCopyAsync(bool async, CancellationToken cancellationToken)
    {
        var copy = _copy;
        _copy = null;
        return copy?.EndAsync(async, cancellationToken) ?? default;
    }

    public override async ValueTask CommitAsync(bool async)
    {
        await EndCopyAsync(async, default).ConfigureAwait(false);
        if (_transaction is null)
        {
            return;
        }

        try
        {
            if (async)
            {
                await _transaction.CommitAsync().ConfigureAwait(false);
            }
            else
            {
                _transaction.Commit();
            }
        }
        catch (NpgsqlException failure)
            when (!_isReadOnly && failure is not PostgresException { InvariantSeverity: "ERROR" })
        {
            // Only an ordinary error is the server's word that it rolled back.
            throw new CommitOutcomeUnknownException(
                "The connection was lost during the commit, so the work may or may not be stored.",
                failure
            );
        }
    }

    // Npgsql cancels a COPY and rolls back when a connection closes, and drops one that is broken.
    public override async ValueTask ReleaseAsync(bool async)
    {
        if (_mayBeHalfPrepared)
        {
            PreparedSelects.Forget(connection, _transaction);
        }

        if (maySkipReset && _hasAnswered && !_mayHoldState)
        {
            ConnectionReset.Set(connection, isNeeded: false);
        }

        if (async)
        {
            await connection.DisposeAsync().ConfigureAwait(false);
        }
        else
        {
            connection.Dispose();
        }
    }

    private async ValueTask<DbDataReader> StartQueryAsync(
        Request request,
        bool async,
        CancellationToken cancellationToken
    )
    {
        var command = CreateCommand(request);
        _query = command;
        try
        {
            var reader = async
                ? await command.ExecuteReaderAsync(cancellationToken).ConfigureAwait(false)
                : command.ExecuteReader();
            _hasAnswered = true;
            return reader;
        }
        catch (Exception failure) when (PreparedSelects.MayInterruptPreparing(failure))
        {
            // A failed transaction takes no further statement, so there this waits for the rollback.
            _mayBeHalfPrepared = _transaction is not null;
            if (_transaction is null)
            {
                PreparedSelects.Forget(connection, transaction: null);
            }

            throw;
        }
    }

    /// <summary>Makes the connection ready for a statement of the transaction.</summary>
    private async ValueTask BeginAsync(bool async, CancellationToken cancellationToken)
    {
        if (_isLent && connection.FullState == ConnectionState.Closed)
        {
            throw DatabaseException.Closed();
        }

        _mayHoldState = true;
        await EndCopyAsync(async, cancellationToken).ConfigureAwait(false);
        if (_pendingIsolation is not { } isolation)
        {
            return;
        }

        _pendingIsolation = null;
        _transaction = async
            ? await connection.BeginTransactionAsync(isolation, cancellationToken).ConfigureAwait(false)
            : connection.BeginTransaction(isolation);
        if (_isReadOnly)
        {
            await ExecuteAsync(new Request(ReadOnlySql, []), async, cancellationToken).ConfigureAwait(false);
        }
    }

    private NpgsqlCommand CreateCommand(Request request)
    {
        var command = new NpgsqlCommand(request.Sql, connection);
        if (request.Timeout is { } seconds)
        {
            command.CommandTimeout = seconds;
        }

        PostgreSqlParameters.Add(command.Parameters, request);
        return command;
    }
}
