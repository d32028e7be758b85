using System.Data;
using System.Data.Common;
using System.Diagnostics;
using OrmPatterns.NH.Storage.Providers;

namespace OrmPatterns.NH.Sqlite;

/// <summary>An open connection and its prepared statements. Both outlive the unit of work, as making them costs more than a query.</summary>
internal sealed class PooledConnection : IDisposable
{
    private const int MaxStatements = 256;
    private const int Error = 1;
    private const int Busy = 5;
    private const int Locked = 6;
    private const int Row = 100;
    private const int Done = 101;

    private readonly Dictionary<string, PreparedText> _idle = [];
    private readonly NativeConnection _native;
    private readonly TimeSpan _timeout;
    private bool _isClosed;
    private bool _isReadingSchema;

    public PooledConnection(DbConnection connection, Driver driver, TimeSpan timeout)
    {
        Connection = connection;
        _native = driver.NativeOf(connection);
        _timeout = timeout;

        // A user who was lent the connection can close it. SQLite then keeps its locks until the last statement is freed.
        connection.StateChange += (_, change) => _isClosed |= change.CurrentState == ConnectionState.Closed;
    }

    public DbConnection Connection { get; }

    /// <summary>A reusable buffer in which string values are encoded as UTF-8 before they are bound.</summary>
    public byte[] Scratch { get; } = new byte[4096];

    /// <summary>Whether a statement outside a transaction may have left a temporary table.</summary>
    public bool MayHaveLeftovers { get; set; }

    public bool IsInTransaction => Open.IsInTransaction;

    private NativeConnection Open
    {
        get
        {
            ThrowIfClosed();
            return _native;
        }
    }

    /// <summary>Makes the running statement fail. It may be called from any thread.</summary>
    public void Interrupt() => _native.Interrupt();

    public int Execute(string sql) => Execute(new Request(sql, []));

    /// <summary>Runs a request, and returns the number of rows that it changed, or -1 if it only read.</summary>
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

    /// <summary>Runs a batch, and fills in each request's count of changed rows as it goes. The requests may share one array of arguments.</summary>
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

    /// <summary>Runs the statements of a text from the given index on, and returns the number of changed rows, or -1 if they only read.</summary>
    public int RunFrom(int index, PreparedText text, in Request request)
    {
        var changes = -1;
        while (text.Bind(index++, request) is { } statement)
        {
            var hasRow = Start(statement, request.Timeout);
            var returned = 0;
            while (hasRow)
            {
                returned++;
                hasRow = Step(statement);
            }

            statement.Reset();
            if (!statement.IsReadOnly)
            {
                // SQLite counts no changes for a write to a view, so the rows that it returned stand in. See ViewWrites.
                var counted = statement.ChangesRows ? _native.Changes : 0;
                changes = Math.Max(changes, 0) + (counted > 0 ? counted : returned);
            }
        }

        return changes;
    }

    /// <summary>Runs a statement's first step, which takes the locks, and retries while the database is busy. Returns whether there is a row.</summary>
    public bool Start(Prepared statement, int? timeout)
    {
        var code = statement.Native.Step();
        var started = 0L;
        while (WaitToRetry(code, ref started, timeout))
        {
            statement.Native.Reset();
            code = statement.Native.Step();
        }

        return HasRowOrThrow(statement, code);
    }

    public bool Step(Prepared statement) => HasRowOrThrow(statement, statement.Native.Step());

    /// <summary>Prepares the first statement of the text, and advances <paramref name="sql"/> past it.</summary>
    public NativeStatement? Prepare(ref ArraySegment<byte> sql, int? timeout)
    {
        var started = 0L;
        var code = Open.Prepare(sql, out var statement, out var rest);
        while (WaitToRetry(code, ref started, timeout))
        {
            code = Open.Prepare(sql, out statement, out rest);
        }

        // SQLite compiles against the schema that it last read, and another connection may have changed that.
        if (code == Error && !_isReadingSchema)
        {
            ReadSchema();
            code = Open.Prepare(sql, out statement, out rest);
        }

        Check(code);
        sql = rest < sql.Count ? sql[^rest..] : default;
        return statement;
    }

    /// <summary>Throws the driver's exception unless the result code means success.</summary>
    public void Check(int code)
    {
        if (code != 0)
        {
            throw _native.Failure(code);
        }
    }

    /// <summary>Puts a text back into the cache of prepared statements.</summary>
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

    private void ReadSchema()
    {
        _isReadingSchema = true;
        try
        {
            Execute("select 1 from sqlite_master limit 1");
        }
        finally
        {
            _isReadingSchema = false;
        }
    }

    private bool HasRowOrThrow(Prepared statement, int code)
    {
        if (code is Row or Done)
        {
            return code == Row;
        }

        var failure = _native.Failure(code);
        statement.Reset();
        throw failure;
    }

    /// <summary>
    /// Pauses if the code says that the database is busy, and returns whether there is time for another try.
    /// SQLite has already waited a second by itself, except where waiting could deadlock.
    /// </summary>
    private bool WaitToRetry(int code, ref long started, int? timeout)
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
    private PreparedText Take(string sql)
    {
        ThrowIfClosed();
        return _idle.Remove(sql, out var text) ? text : new PreparedText(sql, this);
    }

    private void ThrowIfClosed()
    {
        if (_isClosed)
        {
            throw DatabaseException.Closed();
        }
    }
}
