using System.Data;
using System.Data.Common;
using System.Diagnostics.CodeAnalysis;
using NHibernate.Engine;
using OrmPatterns.NH.Storage.Providers;

namespace OrmPatterns.NH.Sessions.Connections;

/// <summary>
/// The connection that NHibernate sees. It is always open, and takes a real one only for its first statement. Every command
/// made from it, by NHibernate or by hand, runs in its transaction and is checked and logged.
/// </summary>
internal sealed class ManagedConnection : DbConnection
{
    private Dictionary<object, object>? _state;

    public ManagedConnection(ConnectionSource source)
    {
        Source = source;
        Lease = new ConnectionLease(source);
        Runner = new StatementRunner(source, Lease);

        // Every DbConnection has a finalizer, which would keep the unit and all its entities alive through one more collection.
        GC.SuppressFinalize(this);
    }

    public ConnectionSource Source { get; }

    public ConnectionLease Lease { get; }

    public StatementRunner Runner { get; }

    public bool BelongsToUnit
    {
        get => Lease.BelongsToUnit;
        init => Lease.BelongsToUnit = value;
    }

    /// <summary>
    /// The per-unit state of the features, each under a key of its own. A weak table would slow down every garbage
    /// collection.
    /// </summary>
    public Dictionary<object, object> FeatureState => _state ??= [];

    public IConnectionOwner? Owner { get; set; }

    [AllowNull]
    public override string ConnectionString
    {
        get => "";
        set => throw new NotSupportedException("The connection string is set by UseSqlite or UsePostgreSql.");
    }

    public override string Database => "";

    public override string DataSource => "";

    public override string ServerVersion => "";

    public override ConnectionState State => ConnectionState.Open;

    /// <summary>The connection of a session that works in a unit of work. Null for any other session.</summary>
    public static ManagedConnection? OfUnit(ISessionImplementor session) =>
        session.ConnectionManager.IsConnected
        && session.Connection is ManagedConnection { BelongsToUnit: true } connection
            ? connection
            : null;

    /// <summary>The per-unit state of this type. It is created at first use.</summary>
    public T GetOrAddState<T>()
        where T : class, new()
    {
        if (FindState<T>() is not { } state)
        {
            state = new T();
            FeatureState[typeof(T)] = state;
        }

        return state;
    }

    public T? FindState<T>()
        where T : class => _state?.GetValueOrDefault(typeof(T)) as T;

    public override void ChangeDatabase(string databaseName) =>
        throw new NotSupportedException("Register a second database with AddKeyedOrmPatterns.");

    public override void Open() { }

    public override DataTable GetSchema() => GetSchema(DbMetaDataCollectionNames.MetaDataCollections);

    public override DataTable GetSchema(string collectionName) => GetSchema(collectionName, []);

    /// <summary>NHibernate's schema tools read the driver's description of the database.</summary>
    public override DataTable GetSchema(string collectionName, string?[] restrictionValues)
    {
        using var turn = Lease.Gate.Enter();
        try
        {
            return Lease
                .AcquireAsync(onlyReads: true, async: false, default)
                .GetResultSynchronously()
                .Connection.GetSchema(collectionName, restrictionValues);
        }
        catch (ArgumentException failure)
        {
            // NHibernate goes on without the database's keywords after this exception, and after no other.
            throw new NotSupportedException(
                $"The driver does not describe the database's {collectionName}. Use SchemaMode.",
                failure
            );
        }
        finally
        {
            Lease.StatementFinishedAsync(async: false).GetResultSynchronously();
        }
    }

    public override void Close()
    {
        if (!BelongsToUnit)
        {
            Synchronous.GetResultSynchronously(Lease.RollbackAsync(async: false));
        }
    }

    protected override DbCommand CreateDbCommand() => new ManagedCommand(Source.Database) { Connection = this };

    protected override DbTransaction BeginDbTransaction(IsolationLevel isolationLevel)
    {
        if (BelongsToUnit)
        {
            throw UnitOfWorkException.OwnsTransaction();
        }

        Lease.Begin(isolationLevel);
        return new ManagedTransaction(this, isolationLevel);
    }

    protected override void Dispose(bool disposing)
    {
        if (disposing)
        {
            Close();
        }

        base.Dispose(disposing);
    }

    /// <summary>The transaction of a session that was opened from the factory, outside any unit of work.</summary>
    private sealed class ManagedTransaction(ManagedConnection connection, IsolationLevel isolation) : DbTransaction
    {
        private bool _isOver;

        public override IsolationLevel IsolationLevel => isolation;

        protected override DbConnection DbConnection => connection;

        public override void Commit()
        {
            Synchronous.GetResultSynchronously(connection.Lease.CommitAsync(async: false));
            _isOver = true;
        }

        public override void Rollback()
        {
            _isOver = true;
            connection.Close();
        }

        protected override void Dispose(bool disposing)
        {
            if (disposing && !_isOver)
            {
                Rollback();
            }

            base.Dispose(disposing);
        }
    }
}
