using NHibernate;
using NHibernate.Engine;
using NHibernate.Mapping;
using OrmPatterns.NH.Hosting.Schema;
using OrmPatterns.NH.Mapping;
using OrmPatterns.NH.Storage.Providers;

namespace OrmPatterns.NH.Verification;

/// <summary>The mappings that are verified, and their database.</summary>
internal abstract class Subject : IAsyncDisposable
{
    private readonly Lazy<BoundMappings> _mappings;
    private Task<ISessionFactoryImplementor>? _start;
    private Task<List<Difference>>? _drift;

    protected Subject() => _mappings = new Lazy<BoundMappings>(Bind);

    /// <summary>The bound mappings. Reading them needs no connection.</summary>
    public BoundMappings Mappings => _mappings.Value;

    public bool CreatesSchema { get; set; }

    /// <summary>The catalog, which is set at the start. It stays null for a database that has no provider.</summary>
    protected Catalog? KnownCatalog { get; set; }

    public Task<ISessionFactoryImplementor> StartAsync() => _start ??= StartCoreAsync();

    /// <summary>Returns the started session factory. If the start failed, the calling check ends as not checked.</summary>
    public async Task<ISessionFactoryImplementor> FactoryAsync()
    {
        try
        {
            return await StartAsync().ConfigureAwait(false);
        }
        catch (Exception)
        {
            throw new CannotCheckException("The session factory did not start; the case Mappings.Startup says why");
        }
    }

    public async Task<Catalog> CatalogAsync()
    {
        await FactoryAsync().ConfigureAwait(false);
        return KnownCatalog
            ?? throw new CannotCheckException(
                $"The schema can be read from SQLite and PostgreSQL, not with {Mappings.Dialect.GetType().Name}"
            );
    }

    public async Task<CatalogTable?> DescribeAsync(Table table, CancellationToken cancellationToken)
    {
        var catalog = await CatalogAsync().ConfigureAwait(false);
        return await WithConnectionAsync(
                connection => catalog.DescribeAsync(connection, Mappings.SqlName(table), cancellationToken),
                cancellationToken
            )
            .ConfigureAwait(false);
    }

    public async Task<List<Difference>> DriftAsync(CancellationToken cancellationToken)
    {
        var catalog = await CatalogAsync().ConfigureAwait(false);
        _drift ??= WithConnectionAsync(
            connection =>
                new SchemaDrift(Mappings, catalog, connection)
                {
                    HasStockTypes = Mappings is not MappingModel,
                }.FindAsync(ValueMappings.Describe(Mappings), default),
            default
        );
        return await _drift.WaitAsync(cancellationToken).ConfigureAwait(false);
    }

    /// <summary>Runs work in a session that sees every row, and always rolls it back.</summary>
    public abstract Task RollBackAsync(Action<ISession> work, CancellationToken cancellationToken);

    public abstract ValueTask DisposeAsync();

    protected abstract BoundMappings Bind();

    protected abstract Task<ISessionFactoryImplementor> StartCoreAsync();

    protected abstract Task<T> WithConnectionAsync<T>(
        Func<ProviderConnection, Task<T>> read,
        CancellationToken cancellationToken
    );
}
