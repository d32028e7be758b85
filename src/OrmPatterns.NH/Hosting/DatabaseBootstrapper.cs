using System.Data;
using System.Runtime.ExceptionServices;
using Microsoft.Extensions.DependencyInjection;
using NHibernate.Engine;
using NHibernate.Id.Enhanced;
using NHibernate.Mapping;
using OrmPatterns.NH.Diagnostics.Logging;
using OrmPatterns.NH.Features.Filters;
using OrmPatterns.NH.Features.FullTextSearch;
using OrmPatterns.NH.Hosting.Caching;
using OrmPatterns.NH.Hosting.Schema;
using OrmPatterns.NH.Mapping;
using OrmPatterns.NH.Querying;
using OrmPatterns.NH.Repositories;
using OrmPatterns.NH.Sessions.Connections;
using OrmPatterns.NH.Sessions.UnitsOfWork;
using OrmPatterns.NH.Storage.Providers;
using OrmPatterns.NH.Storage.ValueConversion;
using OrmPatterns.NH.Storage.Values;

namespace OrmPatterns.NH.Hosting;

/// <summary>Starts one database, step by step, and owns it until the host is disposed.</summary>
internal sealed class DatabaseBootstrapper : RegisteredDatabase, IDisposable
{
    private readonly OrmPatternsBuilder _settings;
    private readonly IServiceProvider _services;
    private readonly HostLog _log;
    private readonly Lazy<BoundDatabase> _bound;
    private readonly Lazy<Database> _database;
    private string? _ticket;
    private ISessionFactoryImplementor? _factory;

    public DatabaseBootstrapper(object? key, OrmPatternsBuilder settings, IServiceProvider services)
        : base(key)
    {
        _settings = settings;
        _services = services;
        _log = services.GetRequiredService<HostLog>();
        _database = new Lazy<Database>(() => settings.Database!(services));
        _bound = new Lazy<BoundDatabase>(Bind);
    }

    public MappingModel Model => _bound.Value.Model;

    public OrmPatternsBuilder Settings => _settings;

    public SchemaStatements SchemaStatements() => new(_bound.Value.Model, _bound.Value.Connections.Database.Catalog);

    /// <summary>Compares the maps with the database without starting the host's own work on the schema.</summary>
    public async Task<string> MigrationScriptAsync(MigrationOptions options, CancellationToken cancellationToken)
    {
        var (model, connections, columns) = _bound.Value;
        var database = connections.Database;
        if (_factory is null)
        {
            await ConnectAsync(model, database, mustExist: false).ConfigureAwait(false);
        }

        var planner = new MigrationPlanner(model, database, columns, options);
        return await database
            .ReadAsync(connection => planner.WriteAsync(connection, cancellationToken), cancellationToken)
            .ConfigureAwait(false);
    }

    public void Dispose()
    {
        _factory?.Dispose();
        if (_database.IsValueCreated)
        {
            _database.Value.Dispose();
        }

        if (_ticket is not null)
        {
            ManagedConnectionProvider.Unregister(_ticket);
        }
    }

    protected override async Task<SessionSource> StartCoreAsync()
    {
        _log.Register();
        _log.Enter();
        var driverLoaded = LoadDriverAsync();
        var (model, connections, columns) = _bound.Value;
        var database = connections.Database;
        var step = "connecting";
        try
        {
            var driverFailure = await driverLoaded.ConfigureAwait(false);
            driverFailure?.Throw();
            await ConnectAsync(model, database, mustExist: _settings.SchemaMode == SchemaMode.Validate)
                .ConfigureAwait(false);
            connections.Statements.Columns.DefaultSchema = database.DefaultSchema;

            step = "building the session factory";
            _factory ??= (ISessionFactoryImplementor)
                MemoryCacheProvider.BuildFactory(model.Configuration, _settings.Cache, model.Time);
            connections.HasCounterTables =
                model.HasCounters
                || SchemaStatements().Generators.Any(id => id is TransactionHelper or SequenceStyleGenerator);
            connections.Observed.Factory = _factory;
            connections.FindMembersAsync = new ConstraintMembers(model, database).FindAsync;
            connections.Converter =
                _factory.SQLExceptionConverter is ValueFreeMessages ? null : _factory.SQLExceptionConverter;
            CollectionTypes.ShowBags(_factory);
            WatchSessions(model, connections, _factory);
            model.Warnings.ForEach(_log.Library.MappingMayLoseData);
            if (_factory.CurrentSessionContext is UnitSessionContext context)
            {
                context.Current = () => _services.GetRequiredService<UnitOfWorkRunner>().Ambient.UnitFor(this).Session;
            }

            QueryCatalog.Register(_factory, model, database, columns);
            model.Feature<List<KeywordIndex>>().ForEach(index => index.Paths(_factory));

            step = "checking the repositories";
            await RepositoryRegistration.CheckAsync(_settings.Repositories, _factory).ConfigureAwait(false);
            WarnOfUnregisteredRepositories();

            step = "preparing the schema";
            await PrepareSchemaAsync(model, database, columns).ConfigureAwait(false);
            foreach (var index in model.Feature<List<KeywordIndex>>())
            {
                await database
                    .ReadAsync(connection => index.CheckFormatAsync(database.Catalog, connection), default)
                    .ConfigureAwait(false);
            }

            return new SessionSource(_factory, connections, model)
            {
                ChecksReadOnlyUnits = _settings.ChecksReadOnlyUnits,
            };
        }
        catch (Exception failure)
        {
            throw Failure(database.Translate(failure) ?? failure, step);
        }
    }

    /// <summary>Makes filters follow their values, and the strict ones hold in every session.</summary>
    private static void WatchSessions(
        MappingModel model,
        ConnectionSource connections,
        ISessionFactoryImplementor factory
    )
    {
        var withValues = model.Filters.FindAll(filter => filter.HasValue);
        connections.RolesWithValues =
            withValues.Count == 0 ? null : withValues.SelectMany(filter => filter.Roles).ToHashSet();
        connections.SessionRules = model.Filters.Exists(filter => filter is StrictFilter)
            ? new OtherSessions(model)
            : null;
        if (connections.RolesWithValues is not null || connections.SessionRules is not null)
        {
            ((SessionTransactionFactory)factory.TransactionFactory).Watched = connections;
        }
    }

    /// <summary>
    /// Loads the driver on another thread while this one binds the maps. A failure is returned rather than thrown,
    /// since nobody awaits the task if binding fails.
    /// </summary>
    private async Task<ExceptionDispatchInfo?> LoadDriverAsync()
    {
        try
        {
            await Task.Run(_database.Value.LoadDriverAsync).ConfigureAwait(false);
            return null;
        }
        catch (Exception failure)
        {
            return ExceptionDispatchInfo.Capture(failure);
        }
    }

    /// <summary>Connects for the first time, and adds the settings that depend on the database to the configuration.</summary>
    private static async Task ConnectAsync(MappingModel model, Database database, bool mustExist)
    {
        if (ApplicationSettings.Is(model.Configuration, NHibernate.Cfg.Environment.PrepareSql, "false"))
        {
            database.StopPreparing();
        }

        var properties = await database.StartAsync(mustExist, default).ConfigureAwait(false);
        foreach (var (name, value) in properties)
        {
            model.Configuration.SetProperty(name, value);
        }
    }

    private void WarnOfUnregisteredRepositories()
    {
        if (
            _settings.Repositories.Count == 0
            && _settings.Mappings.Whole.Find(RepositoryRegistration.AreDeclaredIn) is { } declaring
        )
        {
            _log.Library.RepositoriesNotRegistered(declaring.GetName().Name);
        }
    }

    private BoundDatabase Bind()
    {
        var step = "reading the connection settings";
        try
        {
            var database = _database.Value;
            var mappedColumns = new MappedColumns();
            var inspector = new ColumnInspector(database, _log.Library, _settings.SurveyLimit, LogSurvey);
            var connections = new ConnectionSource(
                database,
                new StatementCache(database.Values, mappedColumns, inspector),
                _log
            );
            _ticket = ManagedConnectionProvider.Register(connections);

            step = "reading the mappings";
            var model = ConfigurationBuilder.Build(_settings, database, _ticket, _services);

            var columns = ValueMappings.Describe(model);
            foreach (var column in columns.Values)
            {
                mappedColumns.Add(column);
            }

            return new BoundDatabase(model, connections, columns);
        }
        catch (Exception failure)
        {
            throw Failure(failure, step);
        }
    }

    /// <summary>Creates or validates the schema in one transaction, so that it is added whole or not at all.</summary>
    private async Task PrepareSchemaAsync(
        MappingModel model,
        Database database,
        Dictionary<(Table, Column), MappedColumn> columns
    )
    {
        if (_settings.SchemaMode == SchemaMode.None)
        {
            return;
        }

        var creates = _settings.SchemaMode == SchemaMode.Create;
        var connection = await database
            .OpenAsync(new ConnectionRequest(ReadOnly: !creates, IsolationLevel.ReadCommitted), async: true, default)
            .ConfigureAwait(false);
        try
        {
            var setup = new SchemaSetup(model, database, connection, _log.Library);
            if (creates)
            {
                await setup.CreateMissingAsync(_factory!).ConfigureAwait(false);
            }

            if (!_settings.IsBeingVerified)
            {
                var stopsAt = creates ? DriftSeverity.Fatal : DriftSeverity.Error;
                await setup.ValidateAsync(columns, stopsAt).ConfigureAwait(false);
            }

            await connection.CommitAsync(async: true).ConfigureAwait(false);
        }
        finally
        {
            await connection.ReleaseAsync(async: true).ConfigureAwait(false);
        }
    }

    private void LogSurvey(string sql, long rows, TimeSpan duration) =>
        _log.Sql.Statement(duration.TotalMilliseconds, rows, batchSize: 1, unit: 0, notes: "", sql, values: "");

    private StartupException Failure(Exception failure, string step) =>
        StartupException.From(failure, Key is null ? step : $"{step} (database '{Key}')");

    private sealed record BoundDatabase(
        MappingModel Model,
        ConnectionSource Connections,
        Dictionary<(Table, Column), MappedColumn> Columns
    );
}
