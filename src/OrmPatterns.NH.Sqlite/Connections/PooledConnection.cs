using System.Data;
using System.Data.Common;
using System.Diagnostics;
using OrmPatterns.NH.Storage.Providers;

namespace OrmPatterns.NH.Sqlite;

/// <summary>An open connection and its prepared statements. Both outlive the unit of work, as making them costs more than a query.</summary>
internal sealed class PooledConnection : IDisposable
{
    private const int MaxStatements = 256;
    private const int Busy = 5;
    private const int Locked = 6;
    private const int Row = 100;
    private const int Done = 101;

    private readonly Dictionary<string, PreparedText> _idle = [];
    private readonly NativeConnection _native;
    private readonly TimeSpan _timeout;
    private bool _isClosed;

    public PooledConnection(DbConnection connection, Driver driver, TimeSpan timeout)
    {
        Connection = connection;
        _native = driver.NativeOf(connection);
        _timeout = timeout;

        // A user who was lent the connection can close it. SQLite then keeps its locks until the last statement is freed.
        connection.StateChange += (_, change) => _isClosed |= change.CurrentState == ConnectionState.Closed;
    }

    public DbConnection Connection { get; }

    /// <summary>For the bytes of a text on their way to SQLite.</summary>
    public byte[] Scratch { get; } = new byte[4096];

    public bool IsInTransaction => Open.IsInTransaction;

    private NativeConnection Open
    {
        get
        {
            if (_isClosed)
            {
                throw DatabaseException.Closed();
            }

            return _native;
        }
    }

    /// <summary>Makes the running statement fail. It may be called from any thread.</summary>
    public void Interrupt() => _native.Interrupt();

    public int Execute(string sql) => Execute(new Request(sql, []));

    /// <summary>Returns the rows that it changed, or -1 if it only read.</summary>
    public int Execute(Request request)
    {
        var text = Take(request.Sql);
        try
        {
            return RunFrom(0, text, request);
        }
        finally
        {
            Return(text);
        }
    }

    /// <summary>Fills in the rows that each changes, as it goes. The requests may share one array of arguments.</summary>
    public int[] Execute(Func<int, Request> batch, int[] counts)
    {
        var text = Take(batch(0).Sql);
        try
        {
            for (var i = 0; i < counts.Length; i++)
            {
                var request = batch(i);
                counts[i] = request.Sql == text.Sql ? RunFrom(0, text, request) : Execute(request);
            }

            return counts;
        }
        finally
        {
            Return(text);
        }
    }

    public DbDataReader Query(Request request)
    {
        var reader = new StatementReader(this, Take(request.Sql), request);
        try
        {
            reader.NextResult();
            return reader;
        }
        catch
        {
            reader.Dispose();
            throw;
        }
    }

    /// <summary>Runs a text's statements to their ends, from one of them on.</summary>
    public int RunFrom(int place, PreparedText text, in Request request)
    {
        var changes = -1;
        while (text.Bind(place++, request) is { } statement)
        {
            var hasRow = Start(statement, request.Timeout);
            var returned = 0;
            for (; hasRow; hasRow = Step(statement))
            {
                returned++;
            }

            statement.Reset();
            if (!statement.IsReadOnly)
            {
                changes = Math.Max(changes, 0) + (_native.Changes is > 0 and var own ? own : returned);
            }
        }

        return changes;
    }

    /// <summary>The first step, which takes the locks. Returns whether there is a row.</summary>
    public bool Start(Prepared statement, int? timeout)
    {
        var code = statement.Native.Step();
        for (var started = 0L; IsWorthAnotherTry(code, ref started, timeout); code = statement.Native.Step())
        {
            statement.Native.Reset();
        }

        return Outcome(statement, code);
    }

    public bool Step(Prepared statement) => Outcome(statement, statement.Native.Step());

    /// <summary>Prepares the first statement of the text, and takes it off.</summary>
    public NativeStatement? Prepare(ref ArraySegment<byte> sql, int? timeout)
    {
        var started = 0L;
        var code = Open.Prepare(sql, out var statement, out var rest);
        while (IsWorthAnotherTry(code, ref started, timeout))
        {
            code = Open.Prepare(sql, out statement, out rest);
        }

        Check(code);
        sql = rest < sql.Count ? sql[^rest..] : default;
        return statement;
    }

    public void Check(int code)
    {
        if (code != 0)
        {
            throw _native.Failure(code);
        }
    }

    public void Return(PreparedText text)
    {
        if (_idle.Count >= MaxStatements)
        {
            DisposeStatements();
        }

        if (_isClosed || !_idle.TryAdd(text.Sql, text))
        {
            text.Dispose();
        }
    }

    public void Dispose()
    {
        DisposeStatements();
        Connection.Dispose();
    }

    private bool Outcome(Prepared statement, int code)
    {
        if (code is Row or Done)
        {
            return code == Row;
        }

        var failure = _native.Failure(code);
        statement.Reset();
        throw failure;
    }

    // SQLite waits a second by itself, except where waiting could deadlock.
    private bool IsWorthAnotherTry(int code, ref long started, int? timeout)
    {
        if ((code & 0xFF) is not (Busy or Locked))
        {
            return false;
        }

        if (started == 0)
        {
            started = Stopwatch.GetTimestamp() - Stopwatch.Frequency;
        }

        Thread.Sleep(1);
        return Stopwatch.GetElapsedTime(started) < (timeout is > 0 ? TimeSpan.FromSeconds(timeout.Value) : _timeout);
    }

    private void DisposeStatements()
    {
        foreach (var text in _idle.Values)
        {
            text.Dispose();
        }

        _idle.Clear();
    }

    // A text in use is out of the cache, so that a nested use of the same one gets its own.
    private PreparedText Take(string sql) =>
        Open is not null && _idle.Remove(sql, out var text) ? text : new PreparedText(sql, this);
}
