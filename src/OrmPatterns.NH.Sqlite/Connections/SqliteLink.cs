using System.Data.Common;
using OrmPatterns.NH.Databases;

namespace OrmPatterns.NH.Sqlite;

internal sealed class SqliteLink(KeptConnection kept, ConnectionPool pool) : DatabaseLink
{
    public override DbConnection Connection => kept.Connection;

    /// <summary>A statement to run before the connection goes back.</summary>
    public string? Reset { get; set; }

    public override ValueTask<DbDataReader> QueryAsync(Request request, bool async, CancellationToken cancellationToken) =>
        Run(request, static (connection, query) => connection.Query(query), cancellationToken);

    public override ValueTask<int> ExecuteAsync(Request request, bool async, CancellationToken cancellationToken) =>
        Run(request, KeyByKeyDelete.Execute, cancellationToken);

    public override ValueTask<int[]> ExecuteBatchAsync(IReadOnlyList<Request> requests, bool async, CancellationToken cancellationToken) =>
        Run(requests, static (connection, batch) => connection.Execute(row => batch[row], new int[batch.Count]), cancellationToken);

    public override ValueTask<string> InsertAllAsync(
        string table, IReadOnlyList<string> columns, IReadOnlyList<Request> rows, bool expectsMore, CancellationToken cancellationToken) =>
        Run(rows, (connection, batch) => GroupedInsert.Execute(connection, table, columns, batch), cancellationToken);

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

            isSound = true;
            return default;
        }
        finally
        {
            pool.Return(kept, isSound);
        }
    }

    private ValueTask<T> Run<TInput, T>(TInput input, Func<KeptConnection, TInput, T> run, CancellationToken cancellationToken)
    {
        T? result = default;
        try
        {
            using (cancellationToken.UnsafeRegister(static state => ((KeptConnection)state!).Interrupt(), kept))
            {
                result = run(kept, input);
            }
        }
        catch (DbException) when (cancellationToken.IsCancellationRequested)
        {
        }

        // Checked after a success too, since SQLite ignores an interrupt between two statements of a batch.
        if (cancellationToken.IsCancellationRequested)
        {
            (result as IDisposable)?.Dispose();
            throw new OperationCanceledException(cancellationToken);
        }

        return new ValueTask<T>(result!);
    }
}
