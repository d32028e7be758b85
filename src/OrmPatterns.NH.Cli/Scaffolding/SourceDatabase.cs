using System.Data.Common;
using Microsoft.Data.Sqlite;
using Npgsql;
using OrmPatterns.NH.PostgreSql;
using OrmPatterns.NH.Sqlite;
using OrmPatterns.NH.Storage.Providers;

namespace OrmPatterns.NH.Cli.Scaffolding;

/// <summary>The database that is scaffolded, open for reading only.</summary>
internal sealed class SourceDatabase : IDisposable
{
    private readonly DbConnection _connection;

    private SourceDatabase(DbConnection connection, Catalog catalog)
    {
        _connection = connection;
        Catalog = catalog;
        Connection = new AdoNetProviderConnection(connection);
    }

    public Catalog Catalog { get; }

    public ProviderConnection Connection { get; }

    public bool IsSqlite => _connection is SqliteConnection;

    /// <param name="connectionString">Only its file is used, so it may be that of either driver, or just the path.</param>
    public static SourceDatabase OpenSqlite(string connectionString)
    {
        var path =
            File.Exists(connectionString) || !connectionString.Contains('=', StringComparison.Ordinal)
                ? connectionString
                : FileOf(connectionString);
        if (!File.Exists(path))
        {
            throw new BadInputException($"The SQLite file {path} does not exist. Correct the path.");
        }

        var settings = new SqliteConnectionStringBuilder
        {
            DataSource = path,
            Mode = SqliteOpenMode.ReadOnly,
            Pooling = false,
        };
        var connection = new SqliteConnection(settings.ConnectionString);
        connection.Open();
        return new SourceDatabase(connection, new SqliteCatalog());
    }

    public static SourceDatabase OpenPostgreSql(string connectionString)
    {
        var connection = Parse(() => new NpgsqlConnection(connectionString));
        connection.Open();
        using var readOnly = new NpgsqlCommand("begin read only", connection);
        readOnly.ExecuteNonQuery();
        return new SourceDatabase(connection, new PostgreSqlCatalog());
    }

    public async Task<object[]> FirstRowAsync(string sql)
    {
        var rows = await Connection.ListAsync(
            new Request(sql, [], Timeout: 0),
            row => Enumerable.Range(0, row.FieldCount).Select(row.GetValue).ToArray(),
            async: true,
            default
        );
        return rows.FirstOrDefault() ?? [];
    }

    /// <summary>A note on each relation that the catalog does not list.</summary>
    public ValueTask<List<string>> UnreadableRelationsAsync()
    {
        var sql = IsSqlite
            ? "select name from pragma_table_list where type = 'virtual'"
            : "select matviewname::text from pg_matviews where not ispopulated";
        var reason = IsSqlite ? "it is a virtual table" : "this materialized view has not been filled";
        return Connection.ListAsync(
            new Request(sql, []),
            row => $"{row.GetString(0)} is left out: {reason}.",
            async: true,
            default
        );
    }

    public void Dispose() => _connection.Dispose();

    private static string FileOf(string connectionString)
    {
        var settings = Parse(() => new DbConnectionStringBuilder { ConnectionString = connectionString });
        string[] keys = ["Data Source", "DataSource", "Filename"];
        var key = Array.Find(keys, settings.ContainsKey)
            ?? throw new BadInputException("The connection string names no file. Write \"Data Source=FILE\".");
        return (string)settings[key];
    }

    // The driver's message can quote the connection string, which may hold a password.
    private static T Parse<T>(Func<T> parse)
    {
        try
        {
            return parse();
        }
        catch (ArgumentException)
        {
            throw new BadInputException(
                "The connection string is not valid. Write it as \"Key=Value;Key=Value\", with the driver's keys."
            );
        }
    }
}
