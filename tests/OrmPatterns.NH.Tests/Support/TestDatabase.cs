using System.Data.Common;
using System.Globalization;
using System.Runtime.InteropServices;
using Npgsql;

namespace OrmPatterns.NH.Tests.Support;

public enum Engine
{
    /// <summary>On the default driver.</summary>
    Sqlite,

    SqliteOnMicrosoftDriver,

    PostgreSql,
}

/// <summary>An empty database for one test: an SQLite file, or a PostgreSQL schema. Its own SQL goes around the library.</summary>
public sealed class TestDatabase : IDisposable
{
    private readonly string _name = $"test_{Guid.NewGuid():N}";

    public TestDatabase(Engine engine)
    {
        Engine = engine;
        if (IsPostgreSql)
        {
            ConnectionString = $"{PostgreSqlServer.ConnectionString};Search Path={_name};Application Name={_name}";
            Execute($"create schema {_name}");
        }
        else
        {
            File = Path.Combine(Directory.CreateTempSubdirectory("ormpatterns-").FullName, "test.db");
            ConnectionString = $"Data Source={File}";
        }
    }

    private TestDatabase(string server)
    {
        Engine = Engine.PostgreSql;
        ConnectionString = server;
    }

    public Engine Engine { get; }

    public string ConnectionString { get; }

    public string File { get; } = "";

    public string Name => _name;

    public bool IsPostgreSql => Engine == Engine.PostgreSql;

    /// <summary>System.Data.SQLite is the default driver only on x86 and x64.</summary>
    public bool UsesSystemDataSqlite =>
        Engine == Engine.Sqlite && RuntimeInformation.ProcessArchitecture is Architecture.X64 or Architecture.X86;

    public SqliteDriver Driver =>
        Engine == Engine.SqliteOnMicrosoftDriver ? SqliteDriver.MicrosoftDataSqlite : SqliteDriver.Automatic;

    /// <summary>The whole database of a test's own server, which goes with that server.</summary>
    public static TestDatabase On(string server) => new(server);

    public OrmPatternsBuilder Use(OrmPatternsBuilder orm, string more = "") =>
        IsPostgreSql
            ? orm.UsePostgreSql($"{ConnectionString};{more}")
            : orm.UseSqlite($"{ConnectionString};{more}", Driver);

    public DbConnection Open()
    {
        var connection = CreateConnection();
        connection.Open();
        return connection;
    }

    public void Execute(string sql) => Rows(sql);

    /// <summary>Each row as its values joined by <c>|</c>.</summary>
    public List<string> Rows(string sql)
    {
        using var connection = Open();
        using var command = connection.CreateCommand();
        command.CommandText = sql;
        using var reader = command.ExecuteReader();
        var rows = new List<string>();
        do
        {
            while (reader.Read())
            {
                rows.Add(FormatRow(reader));
            }
        } while (reader.NextResult());

        return rows;
    }

    public int Count(string table) => int.Parse(Rows($"select count(*) from {table}")[0], CultureInfo.InvariantCulture);

    public void Dispose()
    {
        if (IsPostgreSql)
        {
            Execute($"drop schema {_name} cascade");
        }
        else
        {
            Directory.Delete(Path.GetDirectoryName(File)!, recursive: true);
        }
    }

    private static string FormatRow(DbDataReader reader)
    {
        var values = Enumerable.Range(0, reader.FieldCount).Select(reader.GetValue);
        return string.Join('|', values.Select(value => Convert.ToString(value, CultureInfo.InvariantCulture)));
    }

    private DbConnection CreateConnection()
    {
        if (IsPostgreSql)
        {
            return new NpgsqlConnection($"{ConnectionString};Pooling=false;Application Name=observer");
        }

        // One process must not open a file with two copies of SQLite.
        if (UsesSystemDataSqlite)
        {
            return new System.Data.SQLite.SQLiteConnection(ConnectionString);
        }

        return new Microsoft.Data.Sqlite.SqliteConnection($"{ConnectionString};Pooling=false");
    }
}
