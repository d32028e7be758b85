using System.Data.Common;
using OrmPatterns.NH.Storage.Providers;

namespace OrmPatterns.NH.Sqlite;

/// <summary>
/// Folds the write-ahead log into the file, and does so only under the write lock. Before SQLite 3.51.3, a checkpoint that runs while
/// another connection starts the log anew can lose commits, and SQLite's automatic checkpoints take no such lock.
/// </summary>
internal sealed class Checkpoints(Func<PooledConnection> open) : IDisposable
{
    // This is about a thousand pages, the size at which SQLite would run a checkpoint by itself.
    private const int MaxLogBytes = 4 << 20;

    private FileInfo? _log;

    // A connection cannot run a checkpoint inside its own transaction.
    private PooledConnection? _checkpointConnection;

    /// <summary>
    /// Turns off SQLite's automatic checkpoints on a connection. The log is cut back to the limit when it starts anew,
    /// so a longer file shows that a checkpoint is due.
    /// </summary>
    public static void TakeOver(PooledConnection connection) =>
        connection.Execute($"pragma wal_autocheckpoint = 0; pragma journal_size_limit = {MaxLogBytes}");

    /// <summary>Runs a checkpoint if the log has outgrown the limit. The caller must hold the one writing connection.</summary>
    public void RunIfDue(PooledConnection writer)
    {
        _log ??= new FileInfo($"{FileOf(writer)}-wal");
        _log.Refresh();
        if (!_log.Exists || _log.Length <= MaxLogBytes)
        {
            return;
        }

        try
        {
            _checkpointConnection ??= open();
            writer.Execute(new Request("begin immediate", [], Timeout: 1));
            _checkpointConnection.Execute(new Request("pragma wal_checkpoint(passive)", [], Timeout: 1));
        }
        catch (DbException)
        {
            // Another process is writing. The commit stands, and the next one tries again.
        }
        finally
        {
            if (writer.IsInTransaction)
            {
                writer.Execute("rollback");
            }
        }
    }

    public void Dispose() => _checkpointConnection?.Dispose();

    // SQLite keeps the log beside the file that a symbolic link leads to.
    private static string FileOf(PooledConnection connection)
    {
        using var main = connection.Query(new Request("select file from pragma_database_list where name = 'main'", []));
        main.Read();
        return main.GetString(0);
    }
}
