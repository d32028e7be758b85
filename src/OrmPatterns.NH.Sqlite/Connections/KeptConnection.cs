using System.Data;
using System.Data.Common;
using OrmPatterns.NH.Databases;

namespace OrmPatterns.NH.Sqlite;

/// <summary>An open connection and its prepared statements. Both outlive the unit of work, as making them costs more than a query.</summary>
internal sealed class KeptConnection(DbConnection connection, Driver driver, TimeSpan timeout) : IDisposable
{
    private const int MaxStatements = 256;

    private readonly Dictionary<string, DbCommand> _idle = [];

    public DbConnection Connection { get; } = connection;

    public Driver Driver { get; } = driver;

    public bool IsInTransaction => Driver.IsInTransaction(Connection);

    public int Execute(string sql) => Execute(new Request(sql, []));

    public int Execute(Request request)
    {
        var command = Take(request);
        var succeeded = false;
        try
        {
            var rows = command.ExecuteNonQuery();
            succeeded = true;
            return rows;
        }
        finally
        {
            Return(command, succeeded);
        }
    }

    public DbDataReader Query(Request request)
    {
        var command = Take(request);
        try
        {
            return new StoredValueReader(command.ExecuteReader(), this, command);
        }
        catch
        {
            command.Dispose();
            throw;
        }
    }

    public void Return(DbCommand command, bool isSound)
    {
        if (_idle.Count >= MaxStatements)
        {
            DisposeStatements();
        }

        // A kept statement must not keep a large or private value alive.
        for (var i = 0; i < command.Parameters.Count; i++)
        {
            command.Parameters[i].Value = DBNull.Value;
        }

        if (!isSound || !_idle.TryAdd(command.CommandText, command))
        {
            command.Dispose();
        }
    }

    public void Dispose()
    {
        DisposeStatements();
        Connection.Dispose();
    }

    private void DisposeStatements()
    {
        foreach (var command in _idle.Values)
        {
            command.Dispose();
        }

        _idle.Clear();
    }

    // A statement in use is out of the cache, so that a nested use of the same text gets its own.
    private DbCommand Take(Request request)
    {
        if (!_idle.Remove(request.Sql, out var command))
        {
            command = Connection.CreateCommand();
            command.CommandText = request.Sql;
        }

        // To both drivers this is how long to retry while the database is locked.
        command.CommandTimeout = request.Timeout is > 0 and var seconds ? seconds : (int)Math.Ceiling(timeout.TotalSeconds);
        var parameters = command.Parameters;
        for (var i = 0; i < request.Arguments.Length; i++)
        {
            var (name, value, _) = request.Arguments[i];
            if (i < parameters.Count && parameters[i].ParameterName != name)
            {
                parameters.RemoveAt(i);
                i--;
                continue;
            }

            if (i == parameters.Count)
            {
                parameters.Add(command.CreateParameter());
                parameters[i].ParameterName = name;
            }

            parameters[i].DbType = value switch { long => DbType.Int64, double => DbType.Double, byte[] => DbType.Binary, _ => DbType.String };
            parameters[i].Value = value;
        }

        return command;
    }
}
