using System.Data.Common;
using NHibernate;
using NHibernate.AdoNet;
using NHibernate.Engine;
using NHibernate.SqlCommand;
using OrmPatterns.NH.Storage.Providers;

namespace OrmPatterns.NH.Sessions.Connections;

/// <summary>
/// Gives each session a <see cref="WriteBatcher"/>, and has the statements of a stateless session checked.
/// </summary>
internal sealed class WriteBatcherFactory : IBatcherFactory
{
    public IBatcher CreateBatcher(ConnectionManager connectionManager, IInterceptor interceptor)
    {
        var rules = (connectionManager.Factory.ConnectionProvider as ManagedConnectionProvider)?.Source?.SessionRules;
        if (rules is null || connectionManager.Session is ISession)
        {
            return new WriteBatcher(connectionManager, interceptor);
        }

        return new WriteBatcher(connectionManager, new StatelessCheck(rules, interceptor));
    }

    /// <summary>
    /// Checks each statement of a stateless session. A batcher calls no other method of its interceptor, so no other is
    /// forwarded.
    /// </summary>
    private sealed class StatelessCheck(ISessionRules rules, IInterceptor inner) : EmptyInterceptor
    {
        public override SqlString OnPrepareStatement(SqlString sql)
        {
            rules.CheckStateless(sql.ToString());
            return inner.OnPrepareStatement(sql);
        }
    }
}

/// <summary>
/// Sends writes with the same SQL together, and checks the row count of each, so that versioned rows can be batched
/// too.
/// </summary>
internal sealed class WriteBatcher(ConnectionManager connectionManager, IInterceptor interceptor)
    : AbstractBatcher(connectionManager, interceptor),
        IBatcher
{
    private ManagedCommand? _command;
    private (ConnectionLease? Lease, int Ended) _transaction;
    private List<Request> _rows = [];
    private List<IExpectation> _expectations = [];

    public override int BatchSize { get; set; } = connectionManager.Factory.Settings.AdoBatchSize;

    protected override int CountOfStatementsInCurrentBatch => _rows.Count;

    // A stateless session keeps its batch through a rollback, and would send it when it closes.
    private bool IsRolledBack => _transaction.Lease?.Ended > _transaction.Ended;

    public override void AddToBatch(IExpectation expectation) =>
        AddAsync(expectation, async: false, default).GetResultSynchronously();

    public override Task AddToBatchAsync(IExpectation expectation, CancellationToken cancellationToken) =>
        AddAsync(expectation, async: true, cancellationToken).AsTask();

    /// <summary>A compiled query does not pass the batcher, so it is cancelled on its connection.</summary>
    void IBatcher.CancelLastQuery()
    {
        if (ManagedConnection.OfUnit(ConnectionManager.Session) is { } connection)
        {
            connection.Lease.Cancel();
        }
        else
        {
            CancelLastQuery();
        }
    }

    protected override void DoExecuteBatch(DbCommand ps) =>
        SendAsync((ManagedCommand)ps, async: false, default).GetResultSynchronously();

    protected override Task DoExecuteBatchAsync(DbCommand ps, CancellationToken cancellationToken) =>
        SendAsync((ManagedCommand)ps, async: true, cancellationToken).AsTask();

    private async ValueTask AddAsync(IExpectation expectation, bool async, CancellationToken cancellationToken)
    {
        var command = (ManagedCommand)CurrentCommand;
        if (command != _command || IsRolledBack)
        {
            // What is left over belongs to an aborted batch or transaction.
            _command = command;
            _rows = [];
            _expectations = [];
        }

        LogCommand(command);
        Prepare(command);
        var lease = ((ManagedConnection)command.Connection!).Lease;
        _transaction = (lease, lease.Ended);
        _rows.Add(await command.Runner.BindAsync(command, async, cancellationToken).ConfigureAwait(false));
        _expectations.Add(expectation);
        if (_rows.Count >= BatchSize)
        {
            await SendAsync(command, async, cancellationToken).ConfigureAwait(false);
        }
    }

    private async ValueTask SendAsync(ManagedCommand command, bool async, CancellationToken cancellationToken)
    {
        if (_rows.Count == 0 || command != _command || IsRolledBack)
        {
            return;
        }

        var rows = _rows;
        var expectations = _expectations;
        _rows = [];
        _expectations = [];
        CheckReaders();
        var counts = await command.Runner.ExecuteAsync(command, rows, async, cancellationToken).ConfigureAwait(false);
        try
        {
            for (var i = 0; i < counts.Length; i++)
            {
                expectations[i].VerifyOutcomeNonBatched(counts[i], command);
            }
        }
        catch (StaleStateException)
        {
            var conflict = new VersionConflictException($"A row of {command.Statement?.Table}", id: null);
            command.Runner.Fail(conflict);
            throw conflict;
        }
        catch (HibernateException failure)
        {
            command.Runner.Fail(failure);
            throw;
        }
    }
}
