using System.Data.Common;
using OrmPatterns.NH.Storage.Providers;

namespace OrmPatterns.NH.Sqlite;

/// <summary>One loan of a pooled connection. SQLite has no asynchronous interface, so every call completes before it returns.</summary>
internal sealed class SqliteProviderConnection(PooledConnection pooled, ConnectionPool pool) : ProviderConnection
{
    private bool _mayHaveTemporaryTables;
    private bool _isLent;

    public override DbConnection Connection
    {
        get
        {
            _mayHaveTemporaryTables = true;
            _isLent = true;
            return pooled.Connection;
        }
    }

    public required bool IsTransaction { get; init; }

    public required bool IsReadOnly { get; init; }

    /// <summary>Runs the checkpoints. It is set only if this connection may write to a write-ahead log.</summary>
    public Checkpoints? Checkpoints { get; init; }

    /// <summary>A statement to run before the connection goes back to the pool.</summary>
    public string? Reset { get; set; }

    public override ValueTask<DbDataReader> QueryAsync(Request request, bool async, CancellationToken cancellationToken)
    {
        NoteTemporaryTables(request);
        return Run(request, static (connection, query) => connection.Query(query), request.Timeout, cancellationToken);
    }

    public override ValueTask<int> ExecuteAsync(Request request, bool async, CancellationToken cancellationToken)
    {
        NoteTemporaryTables(request);
        return Run(request, KeyByKeyDelete.Execute, request.Timeout, cancellationToken);
    }

    public override void DropLeftovers()
    {
        // A connection that is lent for reading can drop nothing.
        if (pooled.MayHaveLeftovers && !IsReadOnly)
        {
            DropTemporaryTables();

            // A rollback brings them back, so they are dropped again after the transaction.
            _mayHaveTemporaryTables = true;
            pooled.MayHaveLeftovers = false;
        }
    }

    public override void Cancel() => pooled.Interrupt();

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
        pooled.Execute("commit");
        return default;
    }

    public override ValueTask ReleaseAsync(bool async)
    {
        var isSound = false;
        try
        {
            // After some errors, SQLite has rolled back by itself.
            if (pooled.IsInTransaction)
            {
                pooled.Execute("rollback");
            }

            if (Reset is not null)
            {
                pooled.Execute(Reset);
            }

            // Outside a transaction a loan lasts for one statement, and the next statement may need the temporary table.
            if (IsTransaction && _mayHaveTemporaryTables)
            {
                DropTemporaryTables();
            }
            else
            {
                pooled.MayHaveLeftovers |= _mayHaveTemporaryTables;
            }

            Checkpoints?.RunIfDue(pooled);
            isSound = true;
            return default;
        }
        finally
        {
            pool.Return(pooled, isSound);
        }
    }

    private void NoteTemporaryTables(in Request request) =>
        _mayHaveTemporaryTables |=
            !request.OnlyReads && request.Sql.Contains("temp", StringComparison.OrdinalIgnoreCase);

    private void DropTemporaryTables()
    {
        const string Sql = """
            select 'drop ' || type || ' if exists temp."' || replace(name, '"', '""') || '"'
            from sqlite_temp_master where type in ('table', 'view', 'trigger') and name not glob 'sqlite_*'
            order by rowid desc
            """;

        // This also runs after the transaction has ended, when Run would refuse it on a connection that was lent.
        var drops = new List<string>();
        using (var rows = pooled.Query(new Request(Sql, [])))
        {
            while (rows.Read())
            {
                drops.Add(rows.GetString(0));
            }
        }

        drops.ForEach(drop => pooled.Execute(drop));
    }

    /// <summary>Runs work on the connection, and interrupts SQLite when the token is cancelled or the timeout passes.</summary>
    private ValueTask<T> Run<TInput, T>(
        TInput input,
        Func<PooledConnection, TInput, T> run,
        int? timeout,
        CancellationToken cancellationToken
    )
    {
        // Without its transaction, each further statement would commit by itself.
        if (_isLent && IsTransaction && !pooled.IsInTransaction)
        {
            throw DatabaseException.EndedOnDriver();
        }

        using var timer = timeout > 0 ? CancellationTokenSource.CreateLinkedTokenSource(cancellationToken) : null;
        timer?.CancelAfter(TimeSpan.FromSeconds(Math.Min(timeout!.Value, int.MaxValue / 1000)));
        var stop = timer?.Token ?? cancellationToken;
        T? result = default;
        try
        {
            using (stop.UnsafeRegister(static state => ((PooledConnection)state!).Interrupt(), pooled))
            {
                result = run(pooled, input);
            }
        }
        catch (DbException) when (stop.IsCancellationRequested)
        {
            // The interrupt caused this failure. It is reported below, as a cancellation or a timeout.
        }

        // The token is checked after a success too, since SQLite ignores an interrupt between two statements of a batch.
        if (stop.IsCancellationRequested)
        {
            (result as IDisposable)?.Dispose();
            cancellationToken.ThrowIfCancellationRequested();
            throw DatabaseException.TimedOut(inner: null);
        }

        return new ValueTask<T>(result!);
    }
}
