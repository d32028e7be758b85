using System.Data.Common;
using System.Runtime.CompilerServices;
using NHibernate;
using NHibernate.Engine;
using OrmPatterns.NH.Mapping;
using OrmPatterns.NH.Sessions.Connections;
using OrmPatterns.NH.Sessions.UnitsOfWork;
using OrmPatterns.NH.Storage.Providers;

namespace OrmPatterns.NH.Querying;

/// <summary>
/// Reads one statement in chunks. NHibernate is asked to run the query once for each chunk, and is given the next rows of
/// the same cursor. The chunks go through a session of their own, which is cleared after each, so that memory stays
/// flat and nothing that the unit holds is detached.
/// </summary>
internal sealed class RowStream<T>
{
    private const int ChunkSize = 1000;

    private readonly ISessionImplementor _parent;
    private readonly ConnectionLease _lease;
    private readonly RowQuery _query;
    private readonly CancellationToken _cancellationToken;
    private readonly Func<Task> _drain;
    private readonly List<T> _drained = [];
    private readonly StreamedWrites _writes = new();
    private List<T> _chunk = [];
    private ISession? _session;
    private DbDataReader? _openRows;
    private (string Open, string Fetch, string Close)? _cursor;
    private bool _hasMore = true;

    private RowStream(ISessionImplementor parent, RowQuery query, CancellationToken cancellationToken)
    {
        _parent = parent;
        _query = query;
        _cancellationToken = cancellationToken;
        _lease = ((ManagedConnection)parent.Connection).Lease;
        _drain = DrainAsync;
    }

    private QueryContext Context => new(_session!.GetSessionImplementation(), IsAsync: true, _cancellationToken);

    /// <summary>Asks for the session and the query only when it is enumerated.</summary>
    public static async IAsyncEnumerable<T> Of(
        Func<(ISessionImplementor Session, RowQuery Query)> start,
        CancellationToken callerToken,
        [EnumeratorCancellation] CancellationToken cancellationToken = default
    )
    {
        using var linked = CancellationTokenSource.CreateLinkedTokenSource(callerToken, cancellationToken);
        var (session, query) = start();
        var stream = new RowStream<T>(session, query, linked.Token);
        var hasFailed = true;
        try
        {
            while (await stream.NextAsync().ConfigureAwait(false) is [_, ..] chunk)
            {
                hasFailed = false;
                foreach (var item in chunk)
                {
                    yield return item;
                }

                hasFailed = true;
            }
        }
        finally
        {
            // A loop that ran to its end has flushed every chunk. A loop that was left early may have changes in its
            // last one.
            await stream.CloseAsync(flush: !hasFailed).ConfigureAwait(false);
        }
    }

    private async Task<List<T>> NextAsync()
    {
        using var turn = _lease.Gate.Enter();
        if (_session is null)
        {
            await new QueryContext(_parent, IsAsync: true, _cancellationToken).FlushAsync().ConfigureAwait(false);
            Open();
        }
        else if (_drained.Count > 0)
        {
            List<T> rest = [.. _drained];
            _drained.Clear();
            return rest;
        }
        else
        {
            await FlushChunkAsync().ConfigureAwait(false);
            _session.Clear();
        }

        return await ReadChunkAsync().ConfigureAwait(false);
    }

    private void Open()
    {
        if (!_parent.TransactionInProgress)
        {
            throw UnitOfWorkException.None();
        }

        var parent = (ISession)_parent;
        _session = parent.SessionWithOptions().Connection().Interceptor().OpenSession();
        _session.DefaultReadOnly = parent.DefaultReadOnly;
        _session.FlushMode = parent.FlushMode;
        _session.CacheMode = parent.CacheMode;
        FilterValues.Copy(_parent, _session);
        _lease.OpenStreams.Add(_drain);
        _lease.StreamSessions.Add(_session);
    }

    private async Task<List<T>> ReadChunkAsync()
    {
        if (!_hasMore)
        {
            return [];
        }

        var range = RowRange.Stream with { Limit = _query.Top };
        var chunk = await _query.ReadAsync<T>(Context, range, keep: ChunkSize, OpenChunkAsync).ConfigureAwait(false);
        _hasMore = chunk.RowCount == ChunkSize;
        _chunk = chunk.Items;
        await _writes.RefreshAsync(Context).ConfigureAwait(false);
        return _chunk;
    }

    private async ValueTask<DbDataReader> OpenChunkAsync(ManagedCommand command)
    {
        command.IsStreamed = true;
        if (_cursor is null && _openRows is null)
        {
            await StartAsync(command).ConfigureAwait(false);
        }

        if (_openRows is not null)
        {
            return new ChunkReader(_openRows, leaveOpen: true);
        }

        command.IsOneOff = true;
        command.Parameters.Clear();
        var fetched = await Context.QueryAsync(command, _cursor!.Value.Fetch).ConfigureAwait(false);
        return new ChunkReader(fetched, leaveOpen: false);
    }

    /// <summary>Sends the statement, inside a cursor if the database needs one to read it in parts.</summary>
    private async Task StartAsync(ManagedCommand command)
    {
        var database = ((ManagedConnection)command.Connection!).Source.Database;
        var mayBeWrittenTo = _lease.WriteRefusal is null && !_query.Writes;

        // A prepared FETCH remembers its columns, so no name may come twice on a connection.
        var name = $"stream_{Guid.NewGuid():N}";
        var cursor = database.CursorSql(name, command.CommandText, ChunkSize);
        command.IsOneOff = cursor is not null;
        _lease.HoldsState |= !command.Runner.StatementOf(command).OnlyReads;
        command.Statement = command
            .Runner.StatementOf(command)
            .Edited(sql =>
                database.CursorSql(name, sql, ChunkSize)?.Open
                ?? (mayBeWrittenTo ? database.Values.AsSnapshot(sql) : sql)
            );
        var opened = await command.Runner.QueryAsync(command, async: true, _cancellationToken).ConfigureAwait(false);
        _cursor = cursor;
        _openRows = cursor is null ? opened : null;
        if (cursor is not null)
        {
            await opened.CloseAsync().ConfigureAwait(false);
        }
    }

    /// <summary>
    /// Reads all remaining rows into memory. The unit of work commits when the response starts, and that ends the
    /// cursor.
    /// </summary>
    private async Task DrainAsync()
    {
        while (await ReadChunkAsync().ConfigureAwait(false) is [_, ..] chunk)
        {
            _drained.AddRange(chunk);
        }

        _cursor = null;
        _openRows = null;
        _lease.OpenStreams.Remove(_drain);
    }

    /// <summary>
    /// Writes the changes to the entities of the current chunk, or throws if the unit of work may not write.
    /// </summary>
    private async Task FlushChunkAsync()
    {
        PendingChanges.Refuse(Context.Session, _lease);
        if (_lease.WriteRefusal is not null)
        {
            return;
        }

        var handedOver = StreamedChanges.HandOver(Context.Session, _parent);
        await _session!.FlushAsync(_cancellationToken).ConfigureAwait(false);

        // A later chunk must find those changes in the database.
        if (_hasMore && _writes.Record(Context.Session, _chunk, handedOver))
        {
            await _parent.FlushAsync(_cancellationToken).ConfigureAwait(false);
        }
    }

    private async Task CloseAsync(bool flush)
    {
        _lease.OpenStreams.Remove(_drain);
        _lease.StreamSessions.Remove(_session!);
        if (_session is null || !_parent.IsOpen)
        {
            return;
        }

        using var turn = _lease.Gate.Enter();
        using var session = _session;
        _openRows?.Close();
        if (_lease.Failure is null && _cursor is { } cursor)
        {
            using var command = (ManagedCommand)_parent.Connection.CreateCommand();
            command.CommandText = cursor.Close;
            command.IsOneOff = true;
            command.IsStreamed = true;
            await command.ExecuteNonQueryAsync().ConfigureAwait(false);
        }

        if (_lease.Failure is null && flush && !_cancellationToken.IsCancellationRequested)
        {
            await FlushChunkAsync().ConfigureAwait(false);
        }
    }

    /// <summary>Ends after one chunk of the inner reader's rows.</summary>
    private sealed class ChunkReader(DbDataReader inner, bool leaveOpen) : ForwardingReader(inner, leaveOpen)
    {
        public int Rows { get; private set; }

        public override bool Read() => Rows < ChunkSize && Count(Inner.Read());

        public override async Task<bool> ReadAsync(CancellationToken cancellationToken) =>
            Rows < ChunkSize && Count(await Inner.ReadAsync(cancellationToken).ConfigureAwait(false));

        private bool Count(bool hasRow)
        {
            Rows += hasRow ? 1 : 0;
            return hasRow;
        }
    }
}
