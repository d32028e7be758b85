using System.Data.Common;
using Dapper;
using Npgsql;

namespace OrmPatterns.NH.Benchmarks;

/// <summary>The same tables, indexes, rows and tuning for every contender. Each has its own copy, as two copies of SQLite must not share a file.</summary>
public sealed class ShopDatabase : IDisposable
{
    public const int Products = 10_000;
    public const int Purchases = 1000;

    private readonly string _name = $"bench_{Guid.NewGuid():N}";
    private readonly bool _usesSystemDriver;
    private readonly string _folder;

    /// <param name="server">A PostgreSQL server, or null for SQLite.</param>
    /// <param name="usesSystemDriver">Which SQLite the contender opens the file with.</param>
    /// <param name="products">How many products there are.</param>
    public ShopDatabase(string? server, bool usesSystemDriver, int products = Products)
    {
        IsPostgreSql = server is not null;
        _usesSystemDriver = usesSystemDriver;
        _folder = IsPostgreSql ? null : Directory.CreateTempSubdirectory("ormpatterns-bench-").FullName;
        ConnectionString = IsPostgreSql
            ? $"{server};Search Path={_name};Max Auto Prepare=256;Auto Prepare Min Usages=2"
            : $"Data Source={Path.Combine(_folder, "shop.db")}";
        Execute(IsPostgreSql ? $"create schema {_name}" : "pragma journal_mode = wal");
        var (money, time) = IsPostgreSql ? ("numeric", "timestamp") : ("real", "text");
        Execute(
            $"""
            create table product (id integer primary key, name text not null, shelf integer not null, price {money} not null, stock integer not null, added {time} not null);
            create table purchase (id integer primary key, customer text not null);
            create table line (id integer primary key, purchase_id integer not null references purchase, article text not null, quantity integer not null);
            create table remark (id integer primary key, purchase_id integer not null references purchase, body text not null);
            create table bin (aisle integer not null, place integer not null, load integer not null, primary key (aisle, place));
            {Numbers(
                products
            )} insert into product select i, 'Product number ' || i, i / 10, (i % 5000 + 100) / cast(100 as {money}), i % 100,
              {(
                IsPostgreSql
                    ? "timestamp '2024-01-01' + i * interval '61 seconds'"
                    : "datetime('2024-01-01', (i * 61) || ' seconds')"
            )} from n;
            {(IsPostgreSql ? "update product set price = round(price, 2); " : "")}
            {Numbers(Purchases)} insert into purchase select i, 'Customer ' || i from n;
            {Numbers(Purchases * 5)} insert into line select i, i / 5, 'Article ' || i, i % 7 from n;
            {Numbers(Purchases * 3)} insert into remark select i, i / 3, 'Remark ' || i from n;
            create index ix_shelf on product (shelf, id);
            create index ix_line on line (purchase_id);
            create index ix_remark on remark (purchase_id);
            """
        );
        Tidy("product", "purchase", "line", "remark");
    }

    public bool IsPostgreSql { get; }

    public string ConnectionString { get; }

    /// <summary>A connection with the tuning that all have.</summary>
    public DbConnection Open()
    {
        DbConnection connection =
            IsPostgreSql ? new NpgsqlConnection(ConnectionString)
            : _usesSystemDriver ? new System.Data.SQLite.SQLiteConnection(ConnectionString)
            : new Microsoft.Data.Sqlite.SqliteConnection(ConnectionString);
        connection.Open();
        if (!IsPostgreSql)
        {
            connection.Execute("pragma synchronous = normal; pragma foreign_keys = on");
        }

        return connection;
    }

    public void RemoveNewProducts()
    {
        Execute($"delete from product where id >= {Products}");
        Tidy("product");
    }

    /// <summary>Twice as many bins as will be deleted.</summary>
    public void FillBins(int count)
    {
        Execute($"delete from bin; {Numbers(count * 2)} insert into bin select i / 100, i % 100, i from n");
        Tidy("bin");
    }

    /// <summary>What the writes have left.</summary>
    public string State()
    {
        using var connection = Open();
        return string.Join(
            ' ',
            (
                (string[])
                    [
                        "count(*) from product",
                        "sum(stock + length(name) + cast(round(price * 100) as bigint)) from product",
                        "cast(max(added) as text) from product",
                        "coalesce(sum(load), 0) from bin",
                    ]
            ).Select(part => connection.ExecuteScalar($"select {part}"))
        );
    }

    public void Dispose()
    {
        if (IsPostgreSql)
        {
            Execute($"drop schema {_name} cascade");
            NpgsqlConnection.ClearAllPools();
        }
        else
        {
            Microsoft.Data.Sqlite.SqliteConnection.ClearAllPools();
            Directory.Delete(_folder, recursive: true);
        }
    }

    private static string Numbers(int count) =>
        $"with recursive n(i) as (select 0 union all select i + 1 from n where i + 1 < {count})";

    private void Tidy(params string[] tables) =>
        Execute(
            IsPostgreSql ? $"vacuum (full, analyze) {string.Join(", ", tables)}" : "pragma wal_checkpoint(truncate)"
        );

    public void Execute(string sql)
    {
        using var connection = Open();
        connection.Execute(sql, commandTimeout: 600);
    }
}
