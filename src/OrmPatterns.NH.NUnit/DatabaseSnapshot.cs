using Microsoft.Extensions.DependencyInjection;
using NHibernate;
using OrmPatterns.NH.Features.Keys;
using OrmPatterns.NH.Sessions.UnitsOfWork;
using OrmPatterns.NH.Storage.Providers;

namespace OrmPatterns.NH;

/// <summary>
/// The rows of a host's databases at one time, held in memory. Disposing of it puts them back, and so undoes what a test has committed.
/// It overwrites every table except those of id generators, so use it on test databases only.
/// </summary>
public sealed class DatabaseSnapshot : IAsyncDisposable
{
    private readonly List<(ISessionFactory Factory, RowSnapshot Rows)> _databases;
    private bool _isDisposed;

    private DatabaseSnapshot(List<(ISessionFactory Factory, RowSnapshot Rows)> databases) => _databases = databases;

    /// <summary>Copies the rows of each database that is registered with <c>AddOrmPatterns</c>.</summary>
    /// <param name="services">The host's services, such as those of a <c>WebApplicationFactory</c>.</param>
    /// <param name="cancellationToken">Ends the work.</param>
    public static async Task<DatabaseSnapshot> TakeAsync(
        IServiceProvider services,
        CancellationToken cancellationToken = default
    )
    {
        ArgumentNullException.ThrowIfNull(services);
        var databases = new List<(ISessionFactory Factory, RowSnapshot Rows)>();
        foreach (var registered in services.GetServices<RegisteredDatabase>())
        {
            var started = await registered.StartAsync(cancellationToken).ConfigureAwait(false);
            var scope = await ScopeOfAsync(started, cancellationToken).ConfigureAwait(false);
            var rows = await started
                .Connections.Database.TakeSnapshotAsync(scope, cancellationToken)
                .ConfigureAwait(false);
            databases.Add((started.Factory, rows));
        }

        if (databases.Count == 0)
        {
            throw new StartupException(
                "The services have no database. Pass those of a host that calls AddOrmPatterns."
            );
        }

        return new DatabaseSnapshot(databases);
    }

    /// <summary>Puts the rows back and empties the second-level cache. It can be called any number of times, outside a unit of work.</summary>
    public async Task RestoreAsync(CancellationToken cancellationToken = default)
    {
        ObjectDisposedException.ThrowIf(_isDisposed, this);
        foreach (var (factory, rows) in _databases)
        {
            await rows.RestoreAsync(cancellationToken).ConfigureAwait(false);
            await EmptyCacheAsync(factory, cancellationToken).ConfigureAwait(false);
        }
    }

    /// <summary>Restores the rows, and frees the copy.</summary>
    public async ValueTask DisposeAsync()
    {
        if (_isDisposed)
        {
            return;
        }

        try
        {
            await RestoreAsync().ConfigureAwait(false);
        }
        finally
        {
            _isDisposed = true;
            _databases.ForEach(database => database.Rows.Dispose());
        }
    }

    private static async Task<SnapshotScope> ScopeOfAsync(SessionSource started, CancellationToken cancellationToken)
    {
        var mapped = started.Model.Tables.Where(table => table.IsPhysicalTable).Select(started.Model.SqlName);
        var kept = await GeneratorTablesAsync(started, cancellationToken).ConfigureAwait(false);
        return new SnapshotScope([.. mapped], [.. kept]);
    }

    /// <summary>
    /// Finds the tables of id generators and counters, which a restore leaves alone. The host holds blocks of their numbers in memory,
    /// so a restored table would hand out the same numbers again.
    /// </summary>
    private static Task<List<string>> GeneratorTablesAsync(SessionSource started, CancellationToken cancellationToken)
    {
        var database = started.Connections.Database;
        var names = started
            .Model.Generators.Select(id => id.Generator.GeneratorKey())
            .Concat(started.Model.Tables.Where(table => table.Name == Counter.TableName).Select(started.Model.SqlName));
        return database.ReadAsync(
            connection =>
                names
                    .ToAsyncEnumerable()
                    .Where(
                        async (name, token) =>
                            await database.Catalog.ExistsAsync(connection, name, token).ConfigureAwait(false)
                    )
                    .ToListAsync(cancellationToken)
                    .AsTask(),
            cancellationToken
        );
    }

    private static async Task EmptyCacheAsync(ISessionFactory factory, CancellationToken cancellationToken)
    {
        await factory.EvictEntityAsync(factory.GetAllClassMetadata().Keys, cancellationToken).ConfigureAwait(false);
        await factory
            .EvictCollectionAsync(factory.GetAllCollectionMetadata().Keys, cancellationToken)
            .ConfigureAwait(false);

        // This also outdates the query results in regions of their own.
        var implementor = (NHibernate.Engine.ISessionFactoryImplementor)factory;
        var spaces = factory
            .GetAllClassMetadata()
            .Keys.SelectMany(name => implementor.GetEntityPersister(name).QuerySpaces)
            .Distinct()
            .ToList();
        if (implementor.UpdateTimestampsCache is { } timestamps)
        {
            await timestamps.InvalidateAsync(spaces, cancellationToken).ConfigureAwait(false);
        }
    }
}
