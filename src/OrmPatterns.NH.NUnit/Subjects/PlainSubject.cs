using System.Data.Common;
using NHibernate;
using NHibernate.Cfg;
using NHibernate.Dialect;
using NHibernate.Engine;
using OrmPatterns.NH.Mapping;
using OrmPatterns.NH.Storage.Providers;

namespace OrmPatterns.NH.Verification;

/// <summary>A configuration of the application's own. It keeps one connection, so that an in-memory database lasts.</summary>
internal sealed class PlainSubject(Func<Configuration> create) : Subject
{
    private ISessionFactoryImplementor? _factory;
    private DbConnection? _connection;

    public override async Task RollBackAsync(Action<ISession> work, CancellationToken cancellationToken)
    {
        var factory = await FactoryAsync().ConfigureAwait(false);
        using var session = factory.WithOptions().Connection(_connection).OpenSession();
        using var neverCommitted = session.BeginTransaction();
        session.CacheMode = CacheMode.Ignore;
        work(session);
    }

    public override ValueTask DisposeAsync()
    {
        if (_connection is not null)
        {
            _factory!.ConnectionProvider.CloseConnection(_connection);
        }

        _factory?.Dispose();
        _factory = null;
        _connection = null;
        return default;
    }

    protected override BoundMappings Bind()
    {
        var configuration = create();
        configuration.BuildMappings();
        return new BoundMappings(configuration, Dialect.GetDialect(configuration.Properties));
    }

    protected override async Task<ISessionFactoryImplementor> StartCoreAsync()
    {
        _factory = (ISessionFactoryImplementor)Mappings.Configuration.BuildSessionFactory();
        _connection = await _factory.ConnectionProvider.GetConnectionAsync(default).ConfigureAwait(false);
        KnownCatalog = PlainCatalogs.For(Mappings.Dialect);
        if (CreatesSchema)
        {
            foreach (var sql in Mappings.Configuration.GenerateSchemaCreationScript(Mappings.Dialect))
            {
                await new AdoNetProviderConnection(_connection)
                    .ExecuteAsync(new Request(sql, []), async: true, default)
                    .ConfigureAwait(false);
            }
        }

        return _factory;
    }

    protected override Task<T> WithConnectionAsync<T>(
        Func<ProviderConnection, Task<T>> read,
        CancellationToken cancellationToken
    ) => read(new AdoNetProviderConnection(_connection!));
}
