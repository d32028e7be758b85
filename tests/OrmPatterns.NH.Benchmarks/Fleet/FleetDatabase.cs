using System.Data.Common;
using Dapper;
using Microsoft.Data.Sqlite;
using Microsoft.EntityFrameworkCore;
using Microsoft.EntityFrameworkCore.Infrastructure;
using Npgsql;

namespace OrmPatterns.NH.Benchmarks.Fleet;

/// <summary>One set of tables and rows for all contenders. On SQLite, each build of the native library has its own copy of the file.</summary>
public sealed class FleetDatabase : IDisposable
{
    public const int Depots = 200;
    public const int Manifests = 30_000;

    private readonly string _schema = $"bench_{Guid.NewGuid():N}";
    private readonly string? _server;
    private readonly string _folder = Directory.CreateTempSubdirectory("ormpatterns-bench-").FullName;
    private readonly List<ServiceProvider> _hosts = [];

    public FleetDatabase(string? server)
    {
        _server = server;
        if (server is not null)
        {
            Execute($"create schema {_schema}");
        }

        var first = Start("peers.db", SqliteDriver.MicrosoftDataSqlite, SchemaMode.Create);
        first.RunAsync((services, _) => FillAsync(services)).GetAwaiter().GetResult();
        Execute(server is null ? "analyze; pragma wal_checkpoint(truncate)" : "vacuum analyze");
        if (server is null)
        {
            File.Copy(Path.Combine(_folder, "peers.db"), Path.Combine(_folder, "ours.db"));
        }

        Ours = server is null ? Start("ours.db", SqliteDriver.Automatic, SchemaMode.None) : first;
        OursOnPeersBuild = server is null ? first : null;
        var options = new DbContextOptionsBuilder<FleetContext>();
        Use(options);
        Pool = new PooledDbContextFactory<FleetContext>(
            options.UseQueryTrackingBehavior(QueryTrackingBehavior.NoTracking).Options
        );
        _hosts.Add(new ServiceCollection().AddDbContext<FleetContext>(Use).BuildServiceProvider());
        UsualEf = _hosts[^1];
    }

    public bool IsPostgreSql => _server is not null;

    public IUnitOfWorkRunner Ours { get; }

    /// <summary>Null on PostgreSQL, where all have one driver.</summary>
    public IUnitOfWorkRunner? OursOnPeersBuild { get; }

    public IServiceProvider UsualEf { get; }

    public PooledDbContextFactory<FleetContext> Pool { get; }

    public DbConnection Open()
    {
        DbConnection connection = IsPostgreSql
            ? new NpgsqlConnection(ConnectionString(""))
            : new SqliteConnection(ConnectionString("peers.db"));
        connection.Open();
        return connection;
    }

    public void RemoveTours()
    {
        const string Sql = "delete from halt; delete from tour";
        if (IsPostgreSql)
        {
            Execute("truncate halt, tour");
            return;
        }

        Execute(Sql);
        Ours.RunAsync(
                (services, ct) =>
                    services.GetRequiredService<IUnitOfWork>().Session.CreateSQLQuery(Sql).ExecuteUpdateAsync(ct)
            )
            .GetAwaiter()
            .GetResult();
    }

    public void Dispose()
    {
        _hosts.ForEach(host => host.Dispose());
        if (IsPostgreSql)
        {
            Execute($"drop schema {_schema} cascade");
        }

        SqliteConnection.ClearAllPools();
        Directory.Delete(_folder, recursive: true);
    }

    private static async Task FillAsync(IServiceProvider services)
    {
        Task Insert<T, TId>(int count, Func<int, T> make)
            where T : class =>
            services.GetRequiredService<IRepository<T, TId>>().InsertAllAsync(Enumerable.Range(1, count).Select(make));
        Truck TruckOf(int id) => services.GetRequiredService<IRepository<Truck, int>>().GetReference(id);
        var start = new DateTime(2024, 1, 1);
        const int Trucks = Depots * 10;

        await Insert<Truck, int>(Trucks, id => new()
            {
                Id = id,
                Plate = $"TR {id}",
                Depot = id % Depots,
            });
        await Insert<Trip, int>(Trucks * 5, id => new()
            {
                Id = id,
                Truck = TruckOf((id + 4) / 5),
                Started = start.AddHours(id),
                Distance = id % 900,
            });
        await Insert<Licence, int>(Trucks * 5, id => new()
            {
                Id = id,
                Truck = TruckOf((id + 4) / 5),
                Depot = (id + 4) / 5 % Depots,
                Issuer = "County",
                ValidFrom = start.AddDays(id),
                ValidTo = id % 5 == 0 ? null : start.AddDays(id + 1),
            });
        await Insert<Pallet, int>(Trucks / 2, n => new()
            {
                Id = n * 2,
                Depot = n % Depots,
                Boxes = n,
            });
        await Insert<Drum, int>(Trucks / 2, n => new()
            {
                Id = (n * 2) + 1,
                Depot = n % Depots,
                Contents = $"oil {n}",
            });
        await Insert<Axle, Axle>(Trucks, id => new()
            {
                Truck = TruckOf(id),
                Position = 1,
                Depot = id % Depots,
                Tyres = "winter",
            });
        await Insert<Region, string>(Trucks, id => new() { Code = $"R{id}", Name = $"Region {id}" });
        await Insert<Sensor, int>(2000, id => new() { Id = id });
        await Insert<Reading, int>(200_000, id => new()
            {
                Id = id,
                Sensor = 1 + (id % 2000),
                Kind = id % 7,
                Level = (int)(id * 7919L % 200_003),
            });
        await Insert<Manifest, int>(Manifests, Manifest.Make);
    }

    private string ConnectionString(string file) =>
        IsPostgreSql
            ? $"{_server};Search Path={_schema};Max Auto Prepare=256;Auto Prepare Min Usages=2"
            : $"Data Source={Path.Combine(_folder, file)}";

    private IUnitOfWorkRunner Start(string file, SqliteDriver driver, SchemaMode schema)
    {
        var services = new ServiceCollection().AddOrmPatterns(orm =>
        {
            if (IsPostgreSql)
            {
                orm.UsePostgreSql(ConnectionString(file));
            }
            else
            {
                orm.UseSqlite($"{ConnectionString(file)};Synchronous=Normal", driver);
            }

            orm.UseSnakeCaseNames()
                .UseSchema(schema)
                .AddMappingsFromAssemblyOf<Truck>(type => type.Namespace == typeof(Truck).Namespace)
                .AddRepositoriesFromAssemblyOf<Truck>(type => type.Namespace == typeof(Truck).Namespace);
        });
        _hosts.Add(services.BuildServiceProvider());
        return _hosts[^1].GetRequiredService<IUnitOfWorkRunner>();
    }

    private void Use(DbContextOptionsBuilder options)
    {
        if (IsPostgreSql)
        {
            options.UseNpgsql(ConnectionString(""));
        }
        else
        {
            options.UseSqlite(ConnectionString("peers.db"));
        }
    }

    private void Execute(string sql)
    {
        using var connection = Open();
        connection.Execute(sql, commandTimeout: 600);
    }
}
