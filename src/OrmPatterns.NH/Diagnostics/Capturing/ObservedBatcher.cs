using System.Data;
using System.Data.Common;
using NHibernate;
using NHibernate.AdoNet;
using NHibernate.Engine;
using NHibernate.SqlCommand;
using NHibernate.SqlTypes;
using OrmPatterns.NH.Diagnostics.Logging;
using OrmPatterns.NH.Storage.Providers;

namespace OrmPatterns.NH.Diagnostics.Capturing;

/// <summary>Wraps the batcher of a plain configuration. Every statement of a session passes here, with the driver's own command.</summary>
internal sealed class ObservedBatcher(IBatcher inner, StatementSource source) : IBatcher
{
    private readonly List<(Request Request, int Rows)> _pending = [];
    private StatementRecord? _batch;
    private DbCommand? _batchCommand;
    private SqlString? _batchSql;

    public bool HasOpenResources => inner.HasOpenResources;

    public int BatchSize
    {
        get => inner.BatchSize;
        set => inner.BatchSize = value;
    }

    public DbCommand PrepareQueryCommand(CommandType commandType, SqlString sql, SqlType[] parameterTypes) =>
        inner.PrepareQueryCommand(commandType, sql, parameterTypes);

    // The batcher would send its pending writes inside these calls, unseen. So they are sent just before.
    public DbCommand PrepareCommand(CommandType commandType, SqlString sql, SqlType[] parameterTypes)
    {
        SendAsync(async: false, default).GetResultSynchronously();
        return inner.PrepareCommand(commandType, sql, parameterTypes);
    }

    public async Task<DbCommand> PrepareCommandAsync(
        CommandType commandType,
        SqlString sql,
        SqlType[] parameterTypes,
        CancellationToken cancellationToken
    )
    {
        await SendAsync(async: true, cancellationToken).ConfigureAwait(false);
        return await inner
            .PrepareCommandAsync(commandType, sql, parameterTypes, cancellationToken)
            .ConfigureAwait(false);
    }

    public DbCommand PrepareBatchCommand(CommandType commandType, SqlString sql, SqlType[] parameterTypes)
    {
        SendBeforeAsync(sql, async: false, default).GetResultSynchronously();
        var command = inner.PrepareBatchCommand(commandType, sql, parameterTypes);
        _batchCommand = command;
        return command;
    }

    public async Task<DbCommand> PrepareBatchCommandAsync(
        CommandType commandType,
        SqlString sql,
        SqlType[] parameterTypes,
        CancellationToken cancellationToken
    )
    {
        await SendBeforeAsync(sql, async: true, cancellationToken).ConfigureAwait(false);
        var command = await inner
            .PrepareBatchCommandAsync(commandType, sql, parameterTypes, cancellationToken)
            .ConfigureAwait(false);
        _batchCommand = command;
        return command;
    }

    public void AddToBatch(IExpectation expectation) =>
        AddAsync(expectation, async: false, default).GetResultSynchronously();

    public Task AddToBatchAsync(IExpectation expectation, CancellationToken cancellationToken) =>
        AddAsync(expectation, async: true, cancellationToken).AsTask();

    public void ExecuteBatch() => ReportAsync(() => Synchronous.AsTask(inner.ExecuteBatch)).GetResultSynchronously();

    public Task ExecuteBatchAsync(CancellationToken cancellationToken) =>
        ReportAsync(() => inner.ExecuteBatchAsync(cancellationToken)).AsTask();

    public DbDataReader ExecuteReader(DbCommand cmd) =>
        QueryAsync(cmd, () => Task.FromResult(inner.ExecuteReader(cmd))).GetAwaiter().GetResult();

    public Task<DbDataReader> ExecuteReaderAsync(DbCommand cmd, CancellationToken cancellationToken) =>
        QueryAsync(cmd, () => inner.ExecuteReaderAsync(cmd, cancellationToken));

    public int ExecuteNonQuery(DbCommand cmd) =>
        ExecuteAsync(cmd, () => Task.FromResult(inner.ExecuteNonQuery(cmd))).GetAwaiter().GetResult();

    public Task<int> ExecuteNonQueryAsync(DbCommand cmd, CancellationToken cancellationToken) =>
        ExecuteAsync(cmd, () => inner.ExecuteNonQueryAsync(cmd, cancellationToken));

    public void CloseCommand(DbCommand cmd, DbDataReader reader) => inner.CloseCommand(cmd, reader);

    public void CloseReader(DbDataReader reader) => inner.CloseReader(reader);

    public void CloseCommands() => inner.CloseCommands();

    public void CancelLastQuery() => inner.CancelLastQuery();

    public void AbortBatch(Exception e)
    {
        _pending.Clear();
        inner.AbortBatch(e);
    }

    public void Dispose() => inner.Dispose();

    private static Request RequestOf(DbCommand command) =>
        new(
            command.CommandText,
            [
                .. command
                    .Parameters.Cast<DbParameter>()
                    .Select(parameter => new Argument(
                        parameter.ParameterName.TrimStart('@', ':', '?'),
                        parameter.Value ?? DBNull.Value
                    )),
            ]
        );

    private async ValueTask AddAsync(IExpectation expectation, bool async, CancellationToken cancellationToken)
    {
        if (_pending.Count == 0)
        {
            _batch = StatementRecord.Start(source, default, _batchCommand!.CommandText);
        }

        _pending.Add((_batch is null ? default : RequestOf(_batchCommand!), expectation.ExpectedRowCount));

        // The inner batcher sends the batch as soon as it is full.
        var adding = _pending.Count >= inner.BatchSize ? ReportAsync(Add).AsTask() : Add();
        await adding.ConfigureAwait(false);

        Task Add() =>
            async
                ? inner.AddToBatchAsync(expectation, cancellationToken)
                : Synchronous.AsTask(() => inner.AddToBatch(expectation));
    }

    /// <summary>Sends the pending batch if the next statement has another text, and so cannot join it.</summary>
    private ValueTask SendBeforeAsync(SqlString next, bool async, CancellationToken cancellationToken)
    {
        var isSame = next.Equals(_batchSql);
        _batchSql = next;
        return isSame ? default : SendAsync(async, cancellationToken);
    }

    private ValueTask SendAsync(bool async, CancellationToken cancellationToken)
    {
        if (_pending.Count == 0 || _batch is null)
        {
            _pending.Clear();
            return default;
        }

        return ReportAsync(() =>
            async ? inner.ExecuteBatchAsync(cancellationToken) : Synchronous.AsTask(inner.ExecuteBatch)
        );
    }

    private async ValueTask ReportAsync(Func<Task> send)
    {
        var record = _pending.Count == 0 ? null : _batch;
        Exception? failure = null;
        record?.Sending();
        try
        {
            await send().ConfigureAwait(false);
        }
        catch (Exception thrown)
        {
            failure = thrown;
            throw;
        }
        finally
        {
            // The batcher does not return the row counts, but it has checked them against the expected ones.
            record?.Finish(
                _pending.ConvertAll(row => row.Request),
                failure is null ? [.. _pending.Select(row => row.Rows)] : null,
                failure
            );
            _pending.Clear();
        }
    }

    private async Task<DbDataReader> QueryAsync(DbCommand command, Func<Task<DbDataReader>> send)
    {
        var record = StatementRecord.Start(source, default, command.CommandText);
        var rows = await SendAsync(command, record, send).ConfigureAwait(false);
        return record is null ? rows : new CountingReader(rows, inner, record, RequestOf(command));
    }

    private async Task<int> ExecuteAsync(DbCommand command, Func<Task<int>> send)
    {
        var record = StatementRecord.Start(source, default, command.CommandText);
        var rows = await SendAsync(command, record, send).ConfigureAwait(false);
        record?.Finish(RequestOf(command), Math.Max(0, rows), failure: null);
        return rows;
    }

    private static async Task<T> SendAsync<T>(DbCommand command, StatementRecord? record, Func<Task<T>> send)
    {
        try
        {
            return await send().ConfigureAwait(false);
        }
        catch (Exception failure)
        {
            record?.Finish(RequestOf(command), rows: 0, failure);
            throw;
        }
    }

    /// <summary>NHibernate makes the factory from a name, so the one that it wraps is its type argument.</summary>
    internal sealed class Factory<TInner> : IBatcherFactory
    {
        private readonly IBatcherFactory _inner = (IBatcherFactory)
            NHibernate.Cfg.Environment.ObjectsFactory.CreateInstance(typeof(TInner));
        private StatementSource? _source;

        public IBatcher CreateBatcher(ConnectionManager connectionManager, IInterceptor interceptor)
        {
            _source ??= new StatementSource(DatabaseName.Of(connectionManager.Factory.Dialect), log: null)
            {
                Factory = connectionManager.Factory,
            };
            return new ObservedBatcher(_inner.CreateBatcher(connectionManager, interceptor), _source);
        }
    }
}
