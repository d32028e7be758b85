using System.Collections.Concurrent;
using System.Data.Common;
using NHibernate;
using NHibernate.Connection;
using NHibernate.Driver;
using NHibernate.Engine;
using NHibernate.SqlTypes;

namespace OrmPatterns.NH.Sessions.Connections;

/// <summary>
/// Gives NHibernate its <see cref="ManagedConnection"/>s. NHibernate creates providers from strings, so the connection
/// string setting holds a ticket for the real <see cref="ConnectionSource"/>.
/// </summary>
internal sealed class ManagedConnectionProvider : IConnectionProvider
{
    private static readonly ConcurrentDictionary<string, ConnectionSource> Sources = new();

    private ManagedDriver? _driver;

    public IDriver Driver =>
        _driver ?? throw new InvalidOperationException("The connection provider is not configured.");

    public ConnectionSource? Source { get; private set; }

    public static string Register(ConnectionSource source)
    {
        var ticket = $"OrmPatterns={Guid.NewGuid():N}";
        Sources[ticket] = source;
        return ticket;
    }

    public static void Unregister(string ticket) => Sources.TryRemove(ticket, out _);

    public void Configure(IDictionary<string, string> settings)
    {
        if (
            !settings.TryGetValue(NHibernate.Cfg.Environment.ConnectionString, out var ticket)
            || !Sources.TryGetValue(ticket, out var source)
        )
        {
            throw new HibernateException(
                "NHibernate's connection string setting was replaced. Give it to UseSqlite or UsePostgreSql instead."
            );
        }

        Source = source;
        _driver = new ManagedDriver(source);
        _driver.Configure(settings);
    }

    public DbConnection GetConnection() => Driver.CreateConnection();

    public Task<DbConnection> GetConnectionAsync(CancellationToken cancellationToken) =>
        Task.FromResult(GetConnection());

    public void CloseConnection(DbConnection conn) => conn.Dispose();

    public void Dispose() { }

    private sealed class ManagedDriver(ConnectionSource source) : DriverBase
    {
        public override bool UseNamedPrefixInSql => true;

        public override bool UseNamedPrefixInParameter => true;

        public override string NamedPrefix => source.Database.ParameterPrefix;

        public override bool SupportsMultipleOpenReaders => source.Database.InterleavesReaders;

        public override bool SupportsMultipleQueries => true;

        public override bool SupportsSystemTransactions => false;

        public override bool RequiresTimeSpanForTime => true;

        public override DbConnection CreateConnection() => new ManagedConnection(source);

        public override DbCommand CreateCommand() => new ManagedCommand(source.Database);

        public override IResultSetsCommand GetResultSetsCommand(ISessionImplementor session) =>
            new ResultSetsCommand(session, source);

        protected override void InitializeParameter(DbParameter dbParam, string name, SqlType sqlType)
        {
            dbParam.ParameterName = FormatNameForParameter(name);
            dbParam.Value = (sqlType as BoundSqlType)?.Value;
            dbParam.DbType = source.Database.ParameterType(
                sqlType?.DbType ?? throw new QueryException($"No type is known for parameter '{name}'.")
            );
        }
    }
}
