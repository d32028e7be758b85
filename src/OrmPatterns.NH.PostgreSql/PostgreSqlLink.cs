using System.Data;
using System.Data.Common;
using Npgsql;
using NpgsqlTypes;
using OrmPatterns.NH.Storage.Providers;

namespace OrmPatterns.NH.PostgreSql;

internal sealed class PostgreSqlLink(NpgsqlConnection connection) : DatabaseLink
{
    private const string ReadOnlySql = "set transaction read only";

    private const string PlainTableSql = """
        select 1 from pg_class c
        where c.oid = to_regclass(:name) and relkind in ('r', 'p') and not relhasrules and not relrowsecurity
          and not exists (select from pg_trigger where tgrelid = c.oid and not tgisinternal and tgtype & 4 <> 0)
        """;

    private Dictionary<string, bool>? _plainTables;
    private NpgsqlTransaction? _transaction;
    private IsolationLevel? _notYetBegun;
    private (string Sql, TextWriter Writer)? _copy;
    private System.Text.StringBuilder? _copyText;
    private bool _isReadOnly;
    private bool _isLent;

    public override DbConnection Connection
    {
        get
        {
            BeginAsync(async: false, default).Now();
            _isLent = true;
            return connection;
        }
    }

    /// <summary>
    /// Under read committed, each statement has its own snapshot anyway. So the transaction, which costs a round trip or two,
    /// begins with the first statement that is more than a plain read.
    /// </summary>
    public ValueTask StartAsync(LinkRequest request, bool async, CancellationToken cancellationToken)
    {
        (_notYetBegun, _isReadOnly) = (request.Isolation, request.ReadOnly);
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

        var command = CreateCommand(NumberedSelect.Of(request));
        return async
            ? await command.ExecuteReaderAsync(cancellationToken).ConfigureAwait(false)
            : command.ExecuteReader();
    }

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
            && await IsPlainAsync(table, async, cancellationToken).ConfigureAwait(false)
        )
        {
            await ExecuteAsync(insert, async, cancellationToken).ConfigureAwait(false);
            return [.. requests.Select(_ => 1)];
        }

        using var batch = new NpgsqlBatch(connection) { Timeout = requests[0].Timeout ?? connection.CommandTimeout };
        foreach (var request in requests)
        {
            var command = new NpgsqlBatchCommand(request.Sql);
            AddParameters(command.Parameters, request);
            batch.BatchCommands.Add(command);
        }

        _ = async ? await batch.ExecuteNonQueryAsync(cancellationToken).ConfigureAwait(false) : batch.ExecuteNonQuery();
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
        if (
            !await IsPlainAsync(table, async: true, cancellationToken).ConfigureAwait(false)
            || CopyText.TryFormat(rows, _copyText ??= new()) is not { } text
        )
        {
            return await base.InsertAllAsync(table, columns, rows, expectsMore, cancellationToken)
                .ConfigureAwait(false);
        }

        var sql = $"copy {table} ({string.Join(", ", columns)}) from stdin";
        if (_copy?.Sql != sql)
        {
            await BeginAsync(async: true, cancellationToken).ConfigureAwait(false);
            _copy = (sql, await connection.BeginTextImportAsync(sql, cancellationToken).ConfigureAwait(false));
        }

        await _copy.Value.Writer.WriteAsync(text, CancellationToken.None).ConfigureAwait(false);
        await (
            expectsMore && !_isLent
                ? _copy.Value.Writer.FlushAsync(CancellationToken.None)
                : EndInsertsAsync(async: true).AsTask()
        ).ConfigureAwait(false);
        return sql;
    }

    /// <summary>Whether rows may go in together. COPY passes by rules and refuses views and policies, and a trigger can tell the difference.</summary>
    private async ValueTask<bool> IsPlainAsync(string table, bool async, CancellationToken cancellationToken) =>
        (_plainTables ??= []).TryGetValue(table, out var isPlain)
            ? isPlain
            : _plainTables[table] = await AnyAsync(
                    new Request(PlainTableSql, [new("name", table)]),
                    async,
                    cancellationToken
                )
                .ConfigureAwait(false);

    private async ValueTask EndInsertsAsync(bool async)
    {
        if (_copy?.Writer is not { } writer)
        {
            return;
        }

        _copy = null;
        if (async)
        {
            await writer.DisposeAsync().ConfigureAwait(false);
        }
        else
        {
            writer.Dispose();
        }
    }

    public override async ValueTask CommitAsync(bool async)
    {
        await EndInsertsAsync(async).ConfigureAwait(false);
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
        if (async)
        {
            await connection.DisposeAsync().ConfigureAwait(false);
        }
        else
        {
            connection.Dispose();
        }
    }

    private static void AddParameters(NpgsqlParameterCollection parameters, Request request)
    {
        foreach (var (name, value, source) in request.Arguments)
        {
            var parameter = source is NpgsqlParameter typed ? typed.Clone() : new NpgsqlParameter();

            // Npgsql would cut the value to a size that a user type has set, and in a batch that is the last row's.
            (parameter.ParameterName, parameter.Size) = (
                name,
                parameter.Direction == ParameterDirection.Input ? 0 : parameter.Size
            );
            parameter.Value = value is UntypedText untyped ? untyped.Text : value;
            if (value is UntypedText)
            {
                parameter.NpgsqlDbType = NpgsqlDbType.Unknown;
            }

            parameters.Add(parameter);
        }
    }

    /// <summary>Makes the connection ready for a statement of the transaction.</summary>
    private async ValueTask BeginAsync(bool async, CancellationToken cancellationToken)
    {
        if (_isLent && connection.FullState == ConnectionState.Closed)
        {
            throw DatabaseException.Closed();
        }

        await EndInsertsAsync(async).ConfigureAwait(false);
        if (_notYetBegun is not { } isolation)
        {
            return;
        }

        _notYetBegun = null;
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

        AddParameters(command.Parameters, request);
        return command;
    }
}
