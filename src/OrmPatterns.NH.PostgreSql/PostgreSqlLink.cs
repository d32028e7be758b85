using System.Data;
using System.Data.Common;
using Npgsql;
using NpgsqlTypes;
using OrmPatterns.NH.Databases;

namespace OrmPatterns.NH.PostgreSql;

internal sealed class PostgreSqlLink(NpgsqlConnection connection) : DatabaseLink
{
    private const string ReadOnlySql = "set transaction read only";

    private NpgsqlTransaction? _transaction;
    private bool _isReadOnly;

    public override DbConnection Connection => connection;

    public async ValueTask BeginAsync(LinkRequest request, bool async, CancellationToken cancellationToken)
    {
        if (request.Isolation is not { } isolation)
        {
            return;
        }

        _isReadOnly = request.ReadOnly;
        _transaction = async
            ? await connection.BeginTransactionAsync(isolation, cancellationToken).ConfigureAwait(false)
            : connection.BeginTransaction(isolation);
        if (_isReadOnly)
        {
            await ExecuteAsync(new Request(ReadOnlySql, []), async, cancellationToken).ConfigureAwait(false);
        }
    }

    public override async ValueTask<DbDataReader> QueryAsync(Request request, bool async, CancellationToken cancellationToken)
    {
        var command = CreateCommand(request);
        return async ? await command.ExecuteReaderAsync(cancellationToken).ConfigureAwait(false) : command.ExecuteReader();
    }

    public override async ValueTask<int> ExecuteAsync(Request request, bool async, CancellationToken cancellationToken)
    {
        using var command = CreateCommand(request);
        var rows = async ? await command.ExecuteNonQueryAsync(cancellationToken).ConfigureAwait(false) : command.ExecuteNonQuery();
        for (var i = 0; i < request.Arguments.Length; i++)
        {
            if (request.Arguments[i].Source is { Direction: not ParameterDirection.Input } output)
            {
                output.Value = command.Parameters[i].Value;
            }
        }

        return rows;
    }

    public override async ValueTask<int[]> ExecuteBatchAsync(IReadOnlyList<Request> requests, bool async, CancellationToken cancellationToken)
    {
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

    public override async ValueTask<string> InsertAllAsync(
        string table, IReadOnlyList<string> columns, IReadOnlyList<Request> rows, CancellationToken cancellationToken)
    {
        if (CopyText.TryFormat(rows) is not { } text)
        {
            return await base.InsertAllAsync(table, columns, rows, cancellationToken).ConfigureAwait(false);
        }

        var sql = $"copy {table} ({string.Join(", ", columns)}) from stdin";
        var writer = await connection.BeginTextImportAsync(sql, cancellationToken).ConfigureAwait(false);
        await using (writer.ConfigureAwait(false))
        {
            await writer.WriteAsync(text, CancellationToken.None).ConfigureAwait(false);
        }

        return sql;
    }

    public override async ValueTask CommitAsync(bool async)
    {
        try
        {
            if (async)
            {
                await _transaction!.CommitAsync().ConfigureAwait(false);
            }
            else
            {
                _transaction!.Commit();
            }
        }
        catch (NpgsqlException failure) when (!_isReadOnly && failure is not PostgresException { InvariantSeverity: "ERROR" })
        {
            // Only an ordinary error is the server's word that it rolled back.
            throw new CommitOutcomeUnknownException("The connection was lost during the commit, so the work may or may not be stored.", failure);
        }
    }

    // Npgsql rolls back when a connection closes, and drops one that is broken.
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
            parameter.ParameterName = name;
            parameter.Value = value is UntypedText untyped ? untyped.Text : value;
            if (value is UntypedText)
            {
                parameter.NpgsqlDbType = NpgsqlDbType.Unknown;
            }

            parameters.Add(parameter);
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
