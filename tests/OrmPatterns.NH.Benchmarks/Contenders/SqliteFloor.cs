using System.Data.Common;
using Microsoft.Data.Sqlite;

namespace OrmPatterns.NH.Benchmarks;

/// <summary>One connection that stays open, with its commands.</summary>
public sealed class SqliteFloor(string name, ShopDatabase database) : Floor(name, database)
{
    private readonly SqliteConnection _connection = (SqliteConnection)database.Open();
    private readonly Dictionary<string, SqliteCommand> _commands = [];

    public override Task Add(IEnumerable<Product> products) => Each(Sql.Insert, products, Bind);

    public override Task Upsert(IEnumerable<Product> products) => Each(Sql.Insert + Sql.OnConflict, products, Bind);

    public override Task Delete(List<BinKey> keys) =>
        Each(Sql.Delete, keys, (values, key) => (values[0].Value, values[1].Value) = (key.Aisle, key.Place));

    protected override Task Update(List<Product> products) =>
        Each(Sql.Restock, products, (values, x) => (values[0].Value, values[1].Value) = (x.Stock + 1, x.Id));

    protected override Task<List<T>> List<T>(string sql, Func<DbDataReader, T> read, int a, int? b = null)
    {
        var command = Command(sql);
        var rows = new List<T>();
        command.Parameters[^1].Value = b;
        command.Parameters[0].Value = a;
        using var reader = command.ExecuteReader();
        while (reader.Read())
        {
            rows.Add(read(reader));
        }

        return Task.FromResult(rows);
    }

    protected override void Close() => _connection.Dispose();

    private static void Bind(SqliteParameterCollection values, Product product)
    {
        values[0].Value = product.Id;
        values[1].Value = product.Name;
        values[2].Value = product.Shelf;
        values[3].Value = (double)product.Price;
        values[4].Value = product.Stock;
        values[5].Value = product.Added;
    }

    private SqliteCommand Command(string sql)
    {
        if (!_commands.TryGetValue(sql, out var command))
        {
            _commands[sql] = command = new SqliteCommand(sql, _connection);
            command.Parameters.AddRange(
                "abcdef".Take(sql.Count('@'.Equals)).Select(letter => new SqliteParameter($"@{letter}", null))
            );
        }

        return command;
    }

    private Task Each<T>(string sql, IEnumerable<T> rows, Action<SqliteParameterCollection, T> bind)
    {
        using var transaction = _connection.BeginTransaction();
        var command = Command(sql);
        command.Transaction = transaction;
        foreach (var row in rows)
        {
            bind(command.Parameters, row);
            command.ExecuteNonQuery();
        }

        transaction.Commit();
        return Task.CompletedTask;
    }
}
