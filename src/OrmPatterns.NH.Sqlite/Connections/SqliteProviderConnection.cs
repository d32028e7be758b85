using System.Data.Common;
using OrmPatterns.NH.Storage.Providers;

namespace OrmPatterns.NH.Sqlite;

internal sealed class SqliteProviderConnection(PooledConnection kept, ConnectionPool pool) : ProviderConnection
{
    private bool _mayHaveTemporaryTables;

    public override DbConnection Connection
    {
        get
        {
            _mayHaveTemporaryTables = true;
            return kept.Connection;
        }
    }

    public required bool IsTransaction { get; init; }

    /// <summary>Set where the link may write to a write-ahead log.</summary>
    public Checkpoints? Checkpoints { get; init; }

    /// <summary>A statement to run before the connection goes back.</summary>
    public string? Reset { get; set; }

    public override ValueTask<DbDataReader> QueryAsync(
        Request request,
        bool async,
        CancellationToken cancellationToken
    ) => Run(request, static (connection, query) => connection.Query(query), request.Timeout, cancellationToken);

    public override ValueTask<int> ExecuteAsync(Request request, bool async, CancellationToken cancellationToken)
    {
        _mayHaveTemporaryTables |= request.Sql.Contains("temp", StringComparison.OrdinalIgnoreCase);
        return Run(request, KeyByKeyDelete.Execute, request.Timeout, cancellationToken);
    }

    public override void Cancel() => kept.Interrupt();

    public override ValueTask<int[]> ExecuteBatchAsync(
        IReadOnlyList<Request> requests,
        bool async,
        CancellationToken cancellationToken
    ) =>
        Run(
            requests,
            static (connection, batch) => connection.Execute(row => batch[row], new int[batch.Count]),
            requests[0].Timeout,
            cancellationToken
        );

    public override ValueTask<string> InsertAllAsync(
        string table,
        IReadOnlyList<string> columns,
        IReadOnlyList<Request> rows,
        bool expectsMore,
        CancellationToken cancellationToken
    ) =>
        Run(
            rows,
            (connection, batch) => GroupedInsert.Execute(connection, table, columns, batch),
            rows[0].Timeout,
            cancellationToken
        );

    public override ICells CellsOf(DbDataReader reader) => (ICells)reader;

    public override ValueTask CommitAsync(bool async)
    {
        kept.Execute("commit");
        return default;
    }

    public override ValueTask ReleaseAsync(bool async)
    {
        var isSound = false;
        try
        {
            // After some errors, SQLite has rolled back by itself.
            if (kept.IsInTransaction)
            {
                kept.Execute("rollback");
            }

            if (Reset is not null)
            {
                kept.Execute(Reset);
            }

            // Outside a transaction a link serves one statement, and the next may need the table.
            if (IsTransaction && _mayHaveTemporaryTables)
            {
                DropTemporaryTables();
            }

            Checkpoints?.RunIfDue(kept);
            isSound = true;
            return default;
        }
        finally
        {
            pool.Return(kept, isSound);
        }
    }

    private void DropTemporaryTables()
    {
        const string Sql = """
            select 'drop ' || type || ' if exists temp."' || replace(name, '"', '""') || '"'
            from sqlite_temp_master where type in ('table', 'view') and name not like 'sqlite%'
            """;
        var drops = ListAsync(new Request(Sql, []), row => row.GetString(0), async: false, default)
            .GetResultSynchronously();
        drops.ForEach(drop => kept.Execute(drop));
    }

    private ValueTask<T> Run<TInput, T>(
        TInput input,
        Func<PooledConnection, TInput, T> run,
        int? timeout,
        CancellationToken cancellationToken
    )
    {
        using var timer = timeout > 0 ? CancellationTokenSource.CreateLinkedTokenSource(cancellationToken) : null;
        timer?.CancelAfter(TimeSpan.FromSeconds(Math.Min(timeout!.Value, int.MaxValue / 1000)));
        var stop = timer?.Token ?? cancellationToken;
        T? result = default;
        try
        {
            using (stop.UnsafeRegister(static state => ((PooledConnection)state!).Interrupt(), kept))
            {
                result = run(kept, input);
            }
        }
        catch (DbException) when (stop.IsCancellationRequested) { }

        // Checked after a success too, since SQLite ignores an interrupt between two statements of a batch.
        if (stop.IsCancellationRequested)
        {
            (result as IDisposable)?.Dispose();
            cancellationToken.ThrowIfCancellationRequested();
            throw DatabaseException.TimedOut(inner: null);
        }

        return new ValueTask<T>(result!);
    }
}
