using NHibernate;

namespace OrmPatterns.NH.Tests.Support;

/// <summary>Runs a fixture once for each database and driver.</summary>
[AttributeUsage(AttributeTargets.Class)]
public sealed class OnEveryDatabaseAttribute()
    : TestFixtureSourceAttribute(typeof(OnEveryDatabaseAttribute), nameof(Engines))
{
    public static Engine[] Engines => Enum.GetValues<Engine>();
}

/// <summary>The services of a running unit of work.</summary>
public sealed class Work(IServiceProvider services)
{
    public IServiceProvider Services => services;

    public IUnitOfWork Unit => services.GetRequiredService<IUnitOfWork>();

    public ISession Session => Unit.Session;

    public IRepository<T, int> Of<T>()
        where T : class => Of<T, int>();

    public IRepository<T, TId> Of<T, TId>()
        where T : class
        where TId : notnull => services.GetRequiredService<IRepository<T, TId>>();

    public T Get<T>()
        where T : notnull => services.GetRequiredService<T>();
}

/// <summary>Gives each test an empty database, and a host on it.</summary>
public abstract class DatabaseFixture(Engine engine)
{
    private readonly List<ServiceProvider> _hosts = [];
    private TestDatabase? _database;

    protected TestDatabase Db => _database ??= new TestDatabase(engine);

    protected LogCollector Logs { get; } = new();

    /// <summary>The host that was started last; by default one with <see cref="Configure(OrmPatternsBuilder)"/>.</summary>
    protected ServiceProvider Host => _hosts.LastOrDefault() ?? Start();

    protected IUnitOfWorkRunner Runner => Host.GetRequiredService<IUnitOfWorkRunner>();

    [TearDown]
    public void StopHosts()
    {
        _hosts.ForEach(host => host.Dispose());
        _database?.Dispose();
    }

    protected static List<string> Sql(SqlLog log, StatementKind kind) =>
        [.. log.Statements.Where(s => s.Kind == kind).Select(s => s.Sql)];

    /// <summary>Unlike Assert.ThrowsAsync it does not block, and so keeps the async flow of a unit of work.</summary>
    protected static async Task<T> Fails<T>(Func<Task> action)
        where T : Exception
    {
        try
        {
            await action();
        }
        catch (T expected)
        {
            return expected;
        }

        throw new AssertionException($"Expected a {typeof(T).Name}, but nothing was thrown.");
    }

    protected virtual void Configure(OrmPatternsBuilder orm) { }

    protected virtual void Configure(IServiceCollection services) { }

    protected ServiceProvider Start(Action<OrmPatternsBuilder>? more = null)
    {
        var services = new ServiceCollection().AddLogging(Logs.AddTo);
        services.AddOrmPatterns(orm =>
        {
            Db.Use(orm).UseSnakeCaseNames().UseSchema(SchemaMode.Create);
            Configure(orm);
            more?.Invoke(orm);
        });
        Configure(services);
        var checks = new ServiceProviderOptions { ValidateScopes = true, ValidateOnBuild = true };
        var host = services.BuildServiceProvider(checks);
        _hosts.Add(host);
        return host;
    }

    protected Task Write(Func<Work, Task> work, UnitOfWorkOptions? options = null) =>
        Runner.RunAsync((services, _) => work(new Work(services)), options ?? new UnitOfWorkOptions());

    protected Task<T> Write<T>(Func<Work, Task<T>> work) => Runner.RunAsync((services, _) => work(new Work(services)));

    protected Task Read(Func<Work, Task> work) => Runner.RunReadOnlyAsync((services, _) => work(new Work(services)));

    protected Task<T> Read<T>(Func<Work, Task<T>> work) =>
        Runner.RunReadOnlyAsync((services, _) => work(new Work(services)));

    protected Task Started() => Read(_ => Task.CompletedTask);

    protected Task Save(params IEnumerable<object> entities) =>
        Write(async work =>
        {
            foreach (var entity in entities)
            {
                await work.Session.SaveAsync(entity);
            }
        });
}

public static class MapSelection
{
    /// <summary>Adds the maps that are nested in the type, or for a type that has none, those of its namespace.</summary>
    public static OrmPatternsBuilder AddMapsOf<T>(this OrmPatternsBuilder orm)
    {
        if (typeof(T).GetNestedTypes().Length > 0)
        {
            return orm.AddMappingsFromAssemblyOf<T>(map => map.DeclaringType == typeof(T));
        }

        return orm.AddMappingsFromAssemblyOf<T>(map => map.Namespace == typeof(T).Namespace && !map.IsNested);
    }
}
